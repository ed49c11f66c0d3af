"""A market to try things on, at the scale of daily equity portfolios."""

import numpy as np
import pandas as pd

_FACTOR_VOLATILITIES = (1.0, 0.5, 0.4)
_DEGREES_OF_FREEDOM = 5


def synthetic_market(rows: int, assets: int, seed: int) -> pd.DataFrame:
    """Returns in percent: three factors, Student-t shocks, and a volatility that clusters."""
    random = np.random.default_rng(seed)

    def shocks(columns: int) -> np.ndarray:
        variance = _DEGREES_OF_FREEDOM / (_DEGREES_OF_FREEDOM - 2)
        return np.asarray(random.standard_t(_DEGREES_OF_FREEDOM, (rows, columns)) / variance**0.5)

    log_volatility = random.normal(0, 0.07, rows)
    for day in range(1, rows):
        log_volatility[day] += 0.98 * log_volatility[day - 1]
    loadings = random.normal([[1.0], [0.3], [0.0]], [[0.15], [0.6], [0.6]], (3, assets))
    # Not a matrix product: BLAS rounds differently by CPU, and the data's hash would follow.
    common = sum(
        np.outer(factor, loading)
        for factor, loading in zip((shocks(3) * _FACTOR_VOLATILITIES).T, loadings, strict=True)
    )
    own = shocks(assets) * random.uniform(0.4, 0.9, assets)
    returns = random.normal(0.05, 0.015, assets) + np.exp(log_volatility)[:, None] * (common + own)
    return pd.DataFrame(
        np.maximum(returns, -95).round(4),
        index=pd.bdate_range("2000-01-03", periods=rows, name="date", unit="us"),
        columns=[f"synthetic {number + 1}" for number in range(assets)],
    )
