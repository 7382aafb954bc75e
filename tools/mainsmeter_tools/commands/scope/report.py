"""The verdicts, for a terminal."""

from rich.console import Group, RenderableType
from rich.padding import Padding
from rich.text import Text

from .capture import Capture
from .wiring import Finding, Verdict


def report(capture: Capture, verdicts: list[Verdict]) -> Group:
    """Advice is given once, since a dozen idle circuits would bury the one fault."""
    parts: list[RenderableType] = [Text(capture.summary + "\n")]
    told: dict[Finding, str] = {}  # and of which input
    for verdict in verdicts:
        rest = f"{'bias' if capture.biased else 'offset'} {verdict.bias_v:z.2f} V"
        figures = f": {rest}, signal {verdict.rms_v:.3f} V RMS"
        parts.append(Text.assemble((verdict.probe.label, "bold"), figures))
        if verdict.phase:
            parts.append(_indented(Text(f"It is on {verdict.phase}.", "dim")))
        for finding in verdict.findings:
            title = finding.name[0].upper() + finding.name[1:]  # `capitalize` would spoil a "V"
            name = title + ". ", "bold red" if finding.fault else "yellow"
            advice = f"As for {told[finding]}." if finding in told else finding.advice
            parts.append(_indented(Text.assemble(name, advice)))
            told.setdefault(finding, verdict.probe.name)
    return Group(*parts, _ending(verdicts))


def _indented(text: Text) -> Padding:
    return Padding(text, (0, 0, 0, 2), expand=False)


def _ending(verdicts: list[Verdict]) -> Text:
    if faulty := [verdict.probe.name for verdict in verdicts if verdict.faulty]:
        count = f"{len(faulty)} of the {len(verdicts)} inputs"
        return Text(f"\nCheck the wiring of {count}. See {', '.join(faulty)} above.", "red")
    if any(verdict.findings for verdict in verdicts):
        return Text("\nNo fault shows, but not everything could be checked.", "yellow")
    return Text("\nAll is well with the wiring.", "green")
