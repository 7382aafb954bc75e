"""The energy of one stretch of time."""


class Row:
    """From `start` to `end` in meter time, of which `seconds` were measured.

    `figures` are Wh: each column's import, then each one's export. Zeros at the end may be missing.
    """

    def __init__(self, start: int, end: int, seconds: int, figures: "list[int]") -> None:
        self.start = start
        self.end = end
        self.seconds = seconds
        self.figures = figures

    def add(self, later: "Row") -> None:
        self.end = later.end
        self.seconds += later.seconds
        figures = self.figures
        figures += [0] * (len(later.figures) - len(figures))
        for at, wh in enumerate(later.figures):
            figures[at] += wh

    def part(self, start: int, end: int) -> "Row":
        """Its share of the time between these. Parts that meet add up to the whole, exactly."""
        start, end = max(start, self.start), min(end, self.end)
        span, before, through = self.end - self.start, start - self.start, end - self.start

        def share(whole: int) -> int:
            return whole * through // span - whole * before // span

        return Row(start, end, share(self.seconds), [share(wh) for wh in self.figures])
