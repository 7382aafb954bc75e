"""`mainsmeter demo`."""

from support.commands import command


def test_demo_tells_its_story_and_ends(capsys):
    result = command(capsys, "demo")
    watts = [float(line.split()[5]) for line in result.out.splitlines() if line.startswith("house")]
    assert result.code == 0 and len(watts) == 10 and max(watts) > 3000 and watts[-1] < -1000
    noon = next(line for line in result.out.splitlines() if "noon" in line).split()
    assert int(noon[2].replace(",", "")) > 2200 and (noon[3], noon[5]) == ("0.00", "on")
