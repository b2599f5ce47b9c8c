import io
import subprocess
import sys

import numpy as np
import pytest

import gmrf
from gmrf import plot


def searched(bounds, scale=1.0, **options):
    optimizer = gmrf.Optimizer(bounds, method="gmia", max_iterations=6, rng=1, **options)
    while not optimizer.done:
        for request in optimizer.ask():
            x = request.x.values() if isinstance(request.x, dict) else request.x
            mean = sum((len(v) if isinstance(v, str) else v - 3) ** 2 for v in x)
            optimizer.tell(request.x, scale * request.rng.normal(mean, 1, request.replications))
    return optimizer


def images(figure):
    return [axes.images[0] for axes in figure.axes if axes.images]


def test_two_dimensions_show_the_posterior_at_the_users_values():
    optimizer = searched({"a": (1, 6), "b": (0, 20, 5)}, maximize=True)
    posterior = optimizer.posterior()
    mean, deviation, cei = images(plot.posterior(optimizer))
    np.testing.assert_allclose(mean.get_array().T, posterior.mean)
    np.testing.assert_allclose(deviation.get_array().T ** 2, posterior.variance)
    np.testing.assert_allclose(cei.get_array().T, posterior.cei, atol=1e-4 * posterior.cei.max())
    assert list(mean.get_extent()) == [0.5, 6.5, -2.5, 22.5]
    dots = {tuple(dot) for dot in mean.axes.collections[0].get_offsets().tolist()}
    assert dots == {tuple(x) for x in optimizer.result().history["x"].tolist()}
    assert mean.axes.lines[0].get_xydata().tolist() == [list(posterior.best.values())]


def test_more_dimensions_are_sliced_through_the_answer():
    optimizer = searched([(0, 4), (0, 5), (0, 6)], constraint=lambda x: x[0] + x[2] <= 8)
    posterior = optimizer.posterior()
    a, b, _ = posterior.best
    drawn = images(plot.posterior(optimizer))
    assert len(drawn) == 6
    np.testing.assert_allclose(drawn[3].get_array().T, posterior.mean[a])
    chosen = images(plot.posterior(optimizer, axes=["x2", 0]))[0].get_array()
    assert (chosen.mask == (np.add.outer(range(5), range(7)) > 8)).all()
    np.testing.assert_allclose(chosen, posterior.mean[:, b])
    with pytest.raises(ValueError, match="one or two of"):
        plot.posterior(optimizer, axes=[0, 0])


def test_a_fixed_axis_leaves_a_line_and_a_checkpoint_can_be_drawn(tmp_path):
    with searched([(5, 5), (-4, 30)], checkpoint=tmp_path / "s.db") as optimizer:
        line = plot.posterior(tmp_path / "s.db").axes[0].lines[0]
    assert line.get_xdata().tolist() == list(range(-4, 31))
    np.testing.assert_allclose(line.get_ydata(), optimizer.posterior().mean[0])


def test_progress_ends_at_the_result():
    result = searched([(1, 30), (1, 30)]).result()
    estimate, gap = plot.progress(result).axes
    assert estimate.lines[1].get_xydata().tolist() == [[result.nfev, result.fun]]
    first = np.flatnonzero(result.history["iteration"])[0]
    design = result.history["replications"][:first].sum()
    assert gap.lines[0].get_xydata()[0].tolist() == [design, result.history["gap"][first]]
    assert gap.lines[0].get_xydata()[-1].tolist() == [result.nfev, result.gap]
    result.history["gap"][:] = result["gap"] = np.nan
    assert len(plot.progress(result).axes) == 1


@pytest.mark.filterwarnings("ignore:The search stopped early")
@pytest.mark.parametrize(
    ("bounds", "scale"),
    [([(2, 2)], 1), ([(1, 3), (1, 3)], 0), ({"$_$": gmrf.Levels(["$^$", "a"]), "b": (1, 9)}, 1e-9)],
    ids=["one point", "constant", "dollars"],
)
def test_awkward_studies_are_drawn_without_a_warning(bounds, scale):
    optimizer = searched(bounds, scale)
    for figure in plot.posterior(optimizer), plot.progress(optimizer.result()):
        figure.savefig(file := io.BytesIO(), format="png", dpi=30)
        assert file.getvalue().startswith(b"\x89PNG")


def test_mistakes():
    with pytest.raises(TypeError, match="checkpoint"):
        plot.posterior(searched([(1, 5)]).result())
    with pytest.raises(ValueError, match="tell some first"):
        plot.progress(gmrf.Optimizer([(1, 5)], delta=1).result())


def test_pyplot_is_never_loaded():
    code = (
        "import sys, gmrf.plot; o = gmrf.Optimizer([(1, 5)], delta=1); o.tell([1], [1, 2]); "
        "gmrf.plot.posterior(o); print('matplotlib.pyplot' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"
