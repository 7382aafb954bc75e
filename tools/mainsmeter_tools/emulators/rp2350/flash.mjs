// Correction: the emulator drops whatever is sent to the flash, so nothing could be saved. This is
// the QMI's direct mode, with a flash behind it that obeys the boot ROM's commands.

import { part } from "./library.mjs";

const { BasePeripheral } = part("index.js");

// Keys among the emulator's peripherals.
const QMI = 0x400d0;
const IO_QSPI = 0x40030;

const SD1_CTRL = 0x2c;
const DIRECT_CSR = 0;
const DIRECT_TX = 4;
const DIRECT_RX = 8;
const CSR_ASSERT_CS0N = 1 << 2;
const CSR_TXEMPTY = 1 << 11;
const CSR_RXEMPTY = 1 << 16;
const CSR_SETTINGS = 0xffc000cd; // the other bits are status
const TX_TWO_BYTES = 1 << 18;
const TX_NOPUSH = 1 << 20;

const PROGRAM = 0x02;
const ERASED_BYTES = { 0x20: 0x1000, 0xd8: 0x10000 }; // by command
const PAGE_MASK = 0xff;

class Qmi extends BasePeripheral {
  #registers = [];
  #sent = []; // a command begins to queue before the chip is selected
  #unread = 0; // replies, which are all 0: the flash is never busy

  constructor(chip, obey) {
    super(chip, "QMI");
    this.obey = obey;
  }

  readUint32(offset) {
    if (offset === DIRECT_RX && this.#unread) {
      this.#unread--;
    }
    const value = this.#registers[offset] ?? 0;
    if (offset === DIRECT_CSR) {
      return ((value & CSR_SETTINGS) | CSR_TXEMPTY | (this.#unread ? 0 : CSR_RXEMPTY)) >>> 0;
    }
    return value;
  }

  writeUint32(offset, value) {
    if (offset === DIRECT_TX) {
      this.#sent.push(value & 0xff, ...(value & TX_TWO_BYTES ? [(value >> 8) & 0xff] : []));
      this.#unread += value & TX_NOPUSH ? 0 : 1;
    } else if (offset === DIRECT_CSR && this.#registers[offset] & ~value & CSR_ASSERT_CS0N) {
      this.obey(this.#sent.splice(0));
    }
    this.#registers[offset] = value;
  }
}

export function connectFlash(chip, eraseSeconds) {
  function obey([command, high, middle, low, ...data]) {
    const address = (high << 16) | (middle << 8) | low;
    const erased = ERASED_BYTES[command];
    if (command === PROGRAM) {
      data.forEach((byte, k) => {
        chip.flash[(address & ~PAGE_MASK) | ((address + k) & PAGE_MASK)] &= byte;
      });
    } else if (erased) {
      chip.flash.fill(0xff, address & -erased, (address & -erased) + erased);
      chip.clock.tick(eraseSeconds() * 1e9); // interrupts are masked, so only peripherals go on
    }
  }

  chip.peripherals[QMI] = new Qmi(chip, obey);
  // Correction: IO_QSPI reads as all ones, and in this register that makes the ROM abandon a write.
  chip.peripherals[IO_QSPI].readUint32 = (offset) => (offset === SD1_CTRL ? 0 : 0xffffffff);
}
