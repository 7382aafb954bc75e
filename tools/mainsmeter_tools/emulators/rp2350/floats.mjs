// Corrections to the floating-point unit. Each function takes an instruction's two halfwords, and
// returns its cycles, or 0 to leave it to the emulator.

import { part } from "./library.mjs";

const fpu = part("cortex-m33/execute-fpu.js");

const DOUBLE = 0x100; // in the second halfword

const toEven = (x) => (Math.abs(x % 1) === 0.5 ? 2 * Math.round(x / 2) : Math.round(x));
const awayFromZero = (x) => Math.sign(x) * Math.round(Math.abs(x));
const ROUNDINGS = [awayFromZero, toEven, Math.ceil, Math.floor];

// The numbers of an instruction's registers.
const sd = (first, second) => ((second >> 11) & 30) | ((first >> 6) & 1);
const sn = (first, second) => ((first << 1) & 30) | ((second >> 7) & 1);
const sm = (second) => ((second << 1) & 30) | ((second >> 5) & 1);

const bitsOf = (regs) => (regs.bits ??= new Int32Array(regs.s.buffer));

// Correction: VRINT is missing, or is taken for VSEL.
function round({ regs: { s } }, first, second) {
  let rounding;
  if ((second & (DOUBLE | 0x50)) !== 0x40) {
    return 0;
  } else if ((first & 0xffbc) === 0xfeb8) {
    rounding = ROUNDINGS[first & 3];
  } else if ((first & 0xffbe) === 0xeeb6) {
    rounding = second & 0x80 ? Math.trunc : toEven;
  } else {
    return 0;
  }
  s[sd(first, second)] = rounding(s[sm(second)]);
  return 1;
}

// Correction: VLDR and VSTR move only half of a double register. The SDK marks a cancelled alarm
// with such a store, so every timer would stop soon after the first cancellation.
function loadOrStore({ chip, regs }, first, second) {
  if ((first & 0xff20) !== 0xed00) {
    return 0;
  }
  const bits = bitsOf(regs);
  const address = (regs.r[first & 15] & ~3) + (first & 0x80 ? 4 : -4) * (second & 0xff);
  const words = second & DOUBLE ? 2 : 1;
  for (let k = 0; k < words; k++) {
    if (first & 0x10) {
      bits[sd(first, second) + k] = chip.readUint32(address + 4 * k);
    } else {
      chip.writeUint32(address + 4 * k, bits[sd(first, second) + k] >>> 0);
    }
  }
  return 1 + words;
}

// Correction: an integer in a float's register goes through a JavaScript number, which changes the
// bits of a signalling NaN, so float(-5000000) would give -805696.0. These keep the bits.
function carryInteger({ regs }, first, second) {
  const { r, s } = regs;
  const bits = bitsOf(regs);
  const move = (second & (DOUBLE | 0x10)) === 0x10 ? first & 0xfff0 : 0;
  const conversion = (second & (DOUBLE | 0xd0)) === 0xc0 ? first & 0xffbf : 0; // a signed one
  const d = sd(first, second);
  if (move === 0xee00) {
    bits[sn(first, second)] = r[second >> 12]; // VMOV from the core
  } else if (move === 0xee10) {
    r[second >> 12] = bits[sn(first, second)]; // VMOV to the core
  } else if (conversion === 0xeeb8) {
    s[d] = bits[sm(second)]; // VCVT from an integer
  } else if (conversion === 0xeebd) {
    bits[d] = Math.max(-(2 ** 31), Math.min(2 ** 31 - 1, s[sm(second)])); // VCVT to one
  } else {
    return 0;
  }
  return 1;
}

const execute = fpu.fpuExecute;
fpu.fpuExecute = (core, first, second) =>
  round(core, first, second) ||
  loadOrStore(core, first, second) ||
  carryInteger(core, first, second) ||
  execute(core, first, second);
