"""Figure 2: one step of the procedure."""

from matplotlib.figure import Figure
from matplotlib.patches import FancyBboxPatch

from mpset.reporting.style import BLUE, GREEN, GREY, ORANGE, PAGE_WIDTH, styled

_WIDTH, _HEIGHT = 2.5, 1.25
_LEFT, _MIDDLE, _RIGHT, _TOP, _BOTTOM = 1.35, 4.65, 7.95, 2.85, 0.75
_BOXES = (
    (_LEFT, _TOP, GREY, "1. Observe", "Losses $L_{t,i}$ of every model\nand the best model $M_t$"),
    (
        _MIDDLE,
        _TOP,
        ORANGE,
        "2. Rank",
        "One MCS on $L_{1:t}$ gives nested\nsets $C_t(1-\\alpha)$ for all $\\alpha$",
    ),
    (
        _LEFT,
        _BOTTOM,
        BLUE,
        "3. Judge the last set",
        "$\\beta_{t-1}$: top level that held $M_t$\nMiss if $\\alpha_{t-1} > \\beta_{t-1}$",
    ),
    (
        _MIDDLE,
        _BOTTOM,
        BLUE,
        "4. Update the penalty",
        "$\\lambda_t = \\lambda_{t-1} + \\gamma\\,(\\mathrm{miss} - \\bar\\alpha)$\n"
        "Keep the last $\\tau$ values of $\\beta$",
    ),
    (
        _RIGHT,
        _BOTTOM,
        BLUE,
        "5. Choose the level",
        "$\\alpha_t$ trades size against misses\n"
        "$\\alpha_t = 0$ if $\\lambda_t \\geq \\lambda_{\\max}$",
    ),
    (
        _RIGHT,
        _TOP,
        GREEN,
        "6. Issue the set",
        "$C_t(1-\\alpha_t)$ holds $M_{t+1}$ at a\nlong-run rate of at least $1-\\bar\\alpha$",
    ),
)
_ARROWS = ((0, 1), (0, 2), (2, 3), (3, 4), (1, 4), (4, 5), (1, 5))


@styled
def diagram() -> Figure:
    figure = Figure((PAGE_WIDTH, 3.2))
    axes = figure.subplots()
    axes.set(xlim=(0, 9.3), ylim=(0, 4.1))
    axes.set_axis_off()
    boxes = []
    for x, y, colour, heading, text in _BOXES:
        corner = x - _WIDTH / 2, y - _HEIGHT / 2
        box = FancyBboxPatch(
            corner, _WIDTH, _HEIGHT, "round,pad=0.04", fc=(colour, 0.12), ec=colour
        )
        boxes.append(axes.add_patch(box))
        axes.text(x, y + 0.37, heading, ha="center", va="center", fontweight="bold", fontsize=9)
        axes.text(x, y - 0.15, text, ha="center", va="center", linespacing=1.5, parse_math=True)
    arrow = {"arrowstyle": "-|>", "color": "black"}
    for start, end in _ARROWS:
        ends = {"patchA": boxes[start], "patchB": boxes[end]}
        axes.annotate("", _BOXES[end][:2], _BOXES[start][:2], arrowprops=arrow | ends)
    edge = _TOP + _HEIGHT / 2 + 0.05
    loop = arrow | {"connectionstyle": "bar,fraction=0.045", "linestyle": "--"}
    axes.annotate("", (_LEFT, edge), (_RIGHT, edge), arrowprops=loop)
    axes.text(_MIDDLE, edge + 0.38, "Next period", ha="center")
    return figure
