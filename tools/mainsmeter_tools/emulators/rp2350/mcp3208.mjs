// An MCP3208 on four pins, edge by edge, from its datasheet. It listens as the clock rises, and
// answers as it falls.

import { part } from "./library.mjs";

const { Low, High } = part("index.js").GPIOPinState;

const BITS = 12;
const COMMAND_CLOCKS = 5; // the start bit, "single-ended", and the channel
const HOLDING_CLOCK = 6; // it holds its input as this one falls
const SINGLE_ENDED = 8;
// Its ratings at 2.7 V.
const SHORTEST_CLOCK_S = 1e-6;
const SHORTEST_REST_S = 500e-9;
const LONGEST_HOLD_S = 1.2e-3;

export function connectMcp3208(chip, pins, { now, convert, abuses }) {
  const [sck, mosi, miso, cs] = ["sck", "mosi", "miso", "cs"].map((name) => chip.gpio[pins[name]]);
  let selected = false;
  let clocks = 0; // from the start bit
  let command = 0;
  let code = 0;
  let startedAt = 0;
  let deselectedAt = -1;

  function insist(kept, abuse) {
    if (!kept) {
      abuses.add(abuse);
    }
  }

  function rise() {
    if (clocks < COMMAND_CLOCKS) {
      command = (command << 1) | (mosi.value === High);
    }
    if (command && ++clocks === 1) {
      startedAt = now();
    }
  }

  function fall() {
    const sent = clocks - HOLDING_CLOCK;
    if (sent === 0) {
      insist(command & SINGLE_ENDED, "differential inputs are not modelled");
      insist(now() - startedAt >= (HOLDING_CLOCK - 0.5) * SHORTEST_CLOCK_S, "SCK was too fast");
      code = convert(command & 7, now());
    } else if (sent === BITS) {
      insist(now() - startedAt <= LONGEST_HOLD_S, "the conversion took too long");
    }
    if (sent >= 0) {
      // A null bit, the code from its highest bit down and up again, and then zeros.
      miso.setInputValue(Boolean((code >> Math.min(BITS, Math.abs(BITS - sent))) & 1));
    }
  }

  // Correction: the emulator has no pull-ups, so an idle chip stands in for the one on MISO.
  const release = () => miso.setInputValue(true);

  release();
  cs.addListener((state) => {
    if (selected === (state === Low)) {
      return;
    }
    selected = !selected;
    clocks = command = 0;
    if (selected) {
      insist(now() - deselectedAt >= SHORTEST_REST_S, "CS was high too briefly");
    } else {
      deselectedAt = now();
      release();
    }
  });
  sck.addListener((state, last) => {
    if (selected && state === High) {
      rise();
    } else if (selected && last === High) {
      fall();
    }
  });
}
