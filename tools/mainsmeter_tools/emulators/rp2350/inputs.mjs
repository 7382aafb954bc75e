// The voltages on the analogue inputs, and the output pins that can change them.
// A wave is one cycle of the mains, as evenly spaced volts. Inputs are numbered as a config has
// them: from 0 on converters, and by GPIO on the chip.

const CYCLE_S = 0.02;
const BIAS_V = 1.65;
const STEP_V = 3.3 / 4096;

export class Inputs {
  edges = new Map(); // for each pin that is watched: the times of its rises and falls, in turn
  #waves = [];
  #switched = []; // for an input: a relay's pin, and the wave while that relay conducts
  #seed = 1;

  set(waves, relay) {
    for (const [input, volts] of Object.entries(waves)) {
      const wave = Float64Array.from([...volts, volts[0]]);
      if (relay === null) {
        this.#waves[input] = wave;
      } else {
        this.#switched[input] = { relay, wave };
      }
    }
  }

  notePin(pin, high, seconds) {
    const edges = this.edges.get(pin);
    if (high !== (edges.length % 2 === 1)) {
      edges.push(seconds);
    }
  }

  // The code that a 12-bit converter gives.
  convert(input, seconds, noiseSteps = 0) {
    const steps = this.#volts(input, seconds) / STEP_V + (noiseSteps && noiseSteps * this.#gauss());
    return Math.min(4095, Math.max(0, Math.round(steps)));
  }

  #volts(input, seconds) {
    const switched = this.#switched[input];
    const on = switched && this.#conducts(switched.relay, seconds);
    const wave = on ? switched.wave : this.#waves[input];
    if (!wave) {
      return BIAS_V;
    }
    const place = ((seconds / CYCLE_S) % 1) * (wave.length - 1);
    const before = Math.floor(place);
    return wave[before] + (place - before) * (wave[before + 1] - wave[before]);
  }

  // A solid-state relay takes its pin's level at each crossing.
  #conducts(pin, seconds) {
    const crossing = seconds - (seconds % (CYCLE_S / 2));
    return this.edges.get(pin).findLastIndex((edge) => edge <= crossing) % 2 === 0;
  }

  // Seeded, so that runs repeat: Lehmer's generator, through the Box-Muller transform.
  #gauss() {
    const uniform = () => (this.#seed = (this.#seed * 48271) % 0x7fffffff) / 0x7fffffff;
    return Math.sqrt(-2 * Math.log(uniform())) * Math.cos(2 * Math.PI * uniform());
  }
}
