// The board: a chip that is made anew at each reset, and the flash and wires that outlast it.

import { connectAdc } from "./adc.mjs";
import { UsbConsole } from "./console.mjs";
import { correctCores } from "./cores.mjs";
import { connectFlash } from "./flash.mjs";
import { Inputs } from "./inputs.mjs";
import { part } from "./library.mjs";
import { connectMcp3208 } from "./mcp3208.mjs";
import { pacePio } from "./pio.mjs";

const { RP2350, GPIOPinState } = part("index.js");

const SYSTEM_HZ = 150e6;
const CYCLE_NS = 1e9 / SYSTEM_HZ;
const ignore = () => {};

function newChip() {
  const chip = new RP2350({ coreArch: "arm" });
  chip.logger = {
    debug: ignore,
    info: ignore,
    warn: ignore,
    error(where, message) {
      throw new Error(`${where}: ${message}`);
    },
  };
  // Correction: whatever the firmware sets, these are an RP2040's 125 MHz and 2 MHz.
  chip.clkSys = SYSTEM_HZ;
  chip.watchdog.timer.frequency = 1e6;
  return chip;
}

export class Board {
  console = new UsbConsole();
  inputs = new Inputs();
  abuses = new Set(); // the datasheet's rules that a converter has seen broken
  eraseSeconds = 0;
  boots = 0;
  #converters = [];
  #poweredAt = 0;
  #mustRestart = false;
  #pio;

  constructor(image) {
    this.chip = newChip();
    this.chip.loadFirmware(image, { initChip: false });
  }

  get flash() {
    return this.chip.flash;
  }

  get seconds() {
    return this.#poweredAt + this.chip.clock.nanos / 1e9;
  }

  // Correction: the emulator's own reset leaves DMA, PIO and the timers running.
  powerOn() {
    const chip = newChip();
    chip.flash.set(this.flash);
    this.#poweredAt = this.seconds;
    this.chip = chip;
    this.boots++;
    this.#mustRestart = false;
    chip.watchdog.onWatchdogTrigger = () => (this.#mustRestart = true);
    correctCores(chip);
    connectFlash(chip, () => this.eraseSeconds);
    connectAdc(chip, (pin) => this.inputs.convert(pin, this.seconds));
    this.console.plugInto(chip);
    this.#pio = pacePio(chip);
    this.inputs.edges.forEach((_, pin) => this.#listen(pin));
    this.#converters.forEach((converter) => this.#connect(converter));
  }

  watch(pin) {
    if (!this.inputs.edges.has(pin)) {
      this.inputs.edges.set(pin, []);
      this.#listen(pin);
    }
  }

  addMcp3208(pins, noiseSteps) {
    const converter = { pins, noiseSteps, firstInput: 8 * this.#converters.length };
    this.#converters.push(converter);
    this.#connect(converter);
  }

  run(seconds, untilOutput) {
    const end = this.seconds + seconds;
    const runToEnd = () => this.#runChip((end - this.#poweredAt) * 1e9, untilOutput);
    runToEnd();
    while (this.#mustRestart) {
      this.powerOn();
      runToEnd();
    }
  }

  // In place of the emulator's `step`, which counts out each cycle of a sleeping core.
  #runChip(endNs, untilOutput) {
    const { chip, console: usb } = this;
    const { clock } = chip;
    const [first, second] = chip.core;
    while (clock.nanos < endNs && !this.#mustRestart && !(untilOutput && usb.hasOutput)) {
      if (!second.waiting) {
        chip.currentCore = 1;
        second.executeInstruction();
        chip.currentCore = 0;
      } else if (first.waiting) {
        clock.tick(Math.min(clock.nextAlarm?.nanos ?? endNs, endNs) - clock.nanos);
        continue;
      }
      clock.tick(first.executeInstruction() * CYCLE_NS);
    }
  }

  #pinSeconds() {
    return this.#poweredAt + this.#pio.nanos() / 1e9;
  }

  #listen(number) {
    const pin = this.chip.gpio[number];
    const note = () =>
      this.inputs.notePin(number, pin.value === GPIOPinState.High, this.#pinSeconds());
    pin.addListener(note);
    note();
  }

  #connect({ pins, noiseSteps, firstInput }) {
    connectMcp3208(this.chip, pins, {
      now: () => this.#pinSeconds(),
      convert: (channel, seconds) => this.inputs.convert(firstInput + channel, seconds, noiseSteps),
      abuses: this.abuses,
    });
  }
}
