// Corrections to the two Cortex-M33 cores.

import "./floats.mjs";
import { part } from "./library.mjs";

const thumb32 = part("cortex-m33/execute-thumb32.js");

const ADR_FORWARD = 0xf20f;
const ADR_BACKWARD = 0xf2af;
const PSM = 0x40018; // its key among the emulator's peripherals
const FRCE_OFF = 4;
const PROC1 = 1 << 24;

// Correction: ADR.W does not align the PC.
const execute = thumb32.executeThumb32;
thumb32.executeThumb32 = (core, at, first, second) => {
  const cycles = execute(core, at, first, second);
  const operation = first & 0xfbff;
  if ((operation === ADR_FORWARD || operation === ADR_BACKWARD) && second < 0x8000) {
    core.regs.r[(second >> 8) & 15] -= at & 2;
  }
  return cycles;
};

// Correction: a soft reset switches the second core off and on, and waits for its greeting. The
// emulator forgets that bit of FRCE_OFF, and does not restart the core.
export function correctCores(chip) {
  const psm = chip.peripherals[PSM];
  const write = psm.writeUint32.bind(psm);
  psm.writeUint32 = (offset, value) => {
    if (offset !== FRCE_OFF) {
      write(offset, value);
      return;
    }
    if (psm.frceOff & ~value & PROC1) {
      chip.core[1].reset();
    }
    psm.frceOff = value;
  };
}
