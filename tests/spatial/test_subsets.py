import numpy as np
import pytest

from gtlmma_spatial.spatial.subsets import SubsetNeighbours


@pytest.mark.parametrize("k", [1, 5])
@pytest.mark.parametrize("n", [9, 300])
@pytest.mark.parametrize("ties", [False, True])
def test_every_subset_gets_its_own_nearest_with_ties_to_the_lowest_rank(n, k, ties):
    rng = np.random.default_rng(0)
    points, rank = rng.uniform(0, 20, (n, 2)), rng.permutation(n)
    points = points.round() if ties else points
    subsets = SubsetNeighbours(points, rank)
    for size in [*rng.integers(k + 1, n, 25), k + 1, n]:
        units = np.sort(rng.choice(n, size, replace=False))
        squares = np.sum((points[units, None] - points[units]) ** 2, axis=2)
        np.fill_diagonal(squares, np.inf)
        expected = np.lexsort((np.tile(rank[units], (size, 1)), squares))[:, :k]
        assert (np.sort(subsets.find_nearest(units, k)) == np.sort(expected)).all()
