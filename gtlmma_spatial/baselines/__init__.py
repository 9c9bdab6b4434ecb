"""The methods that GTLMMA is compared with."""

from .estimators import KTranSAR, OracleTranSAR, TargetSAR, TranSAR, TranSARResult

__all__ = ["KTranSAR", "OracleTranSAR", "TargetSAR", "TranSAR", "TranSARResult"]
