"""The plain recipe: own lags in a fixed window, as the caller names them."""
