// The chip's own ADC. It is ideal: 12 bits, with no noise and no uneven codes.

import { part } from "./library.mjs";

const { FIFO } = part("utils/fifo.js");

const FIRST_PIN = 26;
const AINSEL_SHIFT = 12;
const AINSEL_MASK = 7 << AINSEL_SHIFT;

export function connectAdc(chip, convert) {
  const { adc } = chip;

  // Correction: the FIFO holds 8, not 4.
  adc.fifo = new FIFO(8);

  // Correction: the channel is masked wrongly when it is set, which breaks round robin.
  Object.defineProperty(adc, "activeChannel", {
    get: () => (adc.cs & AINSEL_MASK) >> AINSEL_SHIFT,
    set: (channel) => (adc.cs = (adc.cs & ~AINSEL_MASK) | (channel << AINSEL_SHIFT)),
  });

  const begin = adc.onADCRead;
  adc.onADCRead = (channel) => {
    adc.channelValues[channel] = convert(FIRST_PIN + channel);
    begin(channel);
  };
}
