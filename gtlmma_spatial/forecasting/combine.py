"""How forecasters' paths become one forecast. Every share passes through `combine`.

For one set of averaging weights, the standard recipe's path is

    autoregressions = the full and the short model, capped        `BlendedAutoregressions`
                      and faded to the long-run mean if young
    path            = those, and the seasonal level model         `blend_seasonal_level`

and GTLMMA's forecast is

    forecast        = the average's path, and the target's own    `blend_with_own`

An *origin* is the last period whose y a forecast may use. A path runs from its *start*, the
region's last period with any value up to the origin, in *steps* of one period. A *snapshot* is what
was known of one region at a batch of origins. The *nodes* are a region's units and, last, a *hub*
that stands for their mean. `Paths` hold log growth per step, of shape (origins, steps, nodes);
under the plain recipe, the transformed y. A unit's *deviation* is its distance from the *regional*
value, the mean over units. The *full* model has every lag, and the *short* one only the first few.
The *seasonal level* model forecasts from the season and a return to past means; the *seasonal
share*, from 0 to 1, is its part in a forecast. The *vote* is the averaged path's share of the
forecast; the target's own path has the rest.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from .._support.types import Array
from . import constants
from .forecasters.base import Forecaster, Paths, note_origins
from .forecasters.stability import RAN_AWAY
from .prepare.growth_snapshot import GrowthSnapshot


class Share(NamedTuple):
    """One term of a weighted sum of paths.

    Attributes
    ----------
    paths : Paths
    regional : float, or ndarray that broadcasts to (origins, steps)
        Its weight in the mean growth of the region.
    local : the same, or None
        Its weight in the units' deviations from that mean, if that is another.
    """

    paths: Paths
    regional: Array | float
    local: Array | float | None = None


def combine(snapshot: GrowthSnapshot, shares: Sequence[Share]) -> Paths:
    """Sum paths by their weights, and gather their notes."""
    total = np.zeros(shares[0].paths.values.shape)
    for paths, regional_weight, local_weight in shares:
        local_weight = regional_weight if local_weight is None else local_weight
        regional = snapshot.average_over_units(paths.values)
        total += np.asarray(local_weight)[..., None] * paths.values
        total += ((regional_weight - local_weight) * regional)[..., None]
    notes = dict.fromkeys(note for share in shares for note in share.paths.notes)
    damping = sum(share.regional * share.paths.damping for share in shares)
    return Paths(total, list(notes), damping)


def blend_full_and_short(
    snapshot: GrowthSnapshot, full: Paths, short: Paths, decay: Array | float = 1.0
) -> Paths:
    """Blend the two autoregressions. `decay` scales the full one's regional share, by step."""
    regional = constants.FULL_SHARE_REGIONAL * decay
    local = constants.FULL_SHARE_LOCAL
    return combine(snapshot, [Share(full, regional, local), Share(short, 1 - regional, 1 - local)])


@dataclass(frozen=True)
class BlendedAutoregressions(Forecaster):
    """The full and the short autoregression as one forecaster, kept within what is credible.

    Attributes
    ----------
    full, short : Forecaster
    maturity : ndarray of shape (origins,)
        The share of the averaging weight that lies on fits with a full history, from 0 to 1.
    """

    full: Forecaster
    short: Forecaster
    maturity: Array

    def predict(self, snapshot: GrowthSnapshot) -> Paths:
        """Predict log growth by the blend of both models: (origins, steps, nodes).

        It is capped, and then shrunk towards the region's long-run mean as far as the fits are
        young.
        """
        # A region has one path to learn from, so further ahead its few lags say more than many.
        decay = 0.5 ** (np.arange(snapshot.n_steps) / snapshot.spans.quarter)
        full = self.full.predict(snapshot)
        short = self.short.predict(snapshot)
        capped = _cap_growth(snapshot, blend_full_and_short(snapshot, full, short, decay))

        # A fit on a few periods says something about the next one, and little about next year.
        retained = self.maturity[:, None] + (1 - self.maturity[:, None]) * decay
        long_run = np.broadcast_to(snapshot.long_run_growth[:, None, None], capped.values.shape)
        # The lags carry the season at first. As they fade, the usual season takes their place.
        season = snapshot.get_season(np.arange(1, snapshot.n_steps + 1))[..., None]
        shares = [
            Share(capped, retained),
            Share(Paths(long_run), 1 - retained),
            Share(Paths(np.broadcast_to(season, long_run.shape)), 1 - decay),
        ]
        return combine(snapshot, shares)


def _cap_growth(snapshot: GrowthSnapshot, paths: Paths) -> Paths:
    """Hold growth to a multiple of the largest that the region has seen, and note where it was."""
    largest = snapshot.statistics.largest_growth[snapshot.starts]
    credible = constants.CREDIBLE_YEARLY_GROWTH / snapshot.spans.per_year
    limit = np.maximum(constants.GROWTH_CAP * largest, credible)[:, None, None]
    beyond = ((np.abs(paths.values) > limit) & snapshot.active_nodes[:, None]).any(axis=2)
    beyond &= np.arange(snapshot.n_steps) < snapshot.steps[:, None]
    notes = note_origins(snapshot.origins[beyond.any(axis=1)], RAN_AWAY)
    return Paths(paths.values.clip(-limit, limit), [*paths.notes, *notes], paths.damping)


def blend_seasonal_level(
    snapshot: GrowthSnapshot, autoregression: Forecaster, seasonal_level: Forecaster
) -> Paths:
    """Predict with an autoregression, and with the seasonal level model as far as it has a share.

    That model has no covariates, so what the known ones add to the autoregression stays on top.
    One that is carried forward adds nothing: a summer's value would push the path on all winter.
    """
    paths = autoregression.predict(snapshot)
    if not snapshot.seasonal_share.any():
        return paths
    share = snapshot.seasonal_share[:, None]
    shares = [Share(paths, 1 - share), Share(seasonal_level.predict(snapshot), share)]
    if snapshot.terms.covariates:
        fresh_only = snapshot.with_usual_covariates(~snapshot.mark_fresh_covariates())
        with_fresh = autoregression.predict(fresh_only).values
        with_usual = autoregression.predict(snapshot.with_usual_covariates()).values
        shares.append(Share(Paths(with_fresh - with_usual), share))
    return combine(snapshot, shares)


def blend_with_own(snapshot: GrowthSnapshot, average: Paths, own: Paths, vote: Array) -> Paths:
    """Give the average's path its share, and the target's own path the rest.

    `vote` has the shape (origins, 2): the share in the region's mean, and in the deviations.
    """
    regional, local = vote.T[..., None]
    return combine(snapshot, [Share(average, regional, local), Share(own, 1 - regional, 1 - local)])
