"""Real mains replayed on the emulated Pico, against float64."""

from support.real_mains import agree, replay


def test_every_cycle_agrees_with_float64_on_the_emulated_pico(capsys, image):
    options = ("--on", "pico", "--firmware", image("1.27"))
    agree(replay(capsys, "arup-laptop", *options), "arup-laptop")
