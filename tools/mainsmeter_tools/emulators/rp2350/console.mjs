// The host's end of the USB serial port.

import { part } from "./library.mjs";

const { USBCDC } = part("index.js");

export class UsbConsole {
  #unsent = Buffer.alloc(0);
  #heard = [];
  #offer = () => {};

  plugInto(chip) {
    const usb = chip.usbCtrl;
    const cdc = new USBCDC(usb);
    let room = 0; // in the packet for which the firmware is waiting
    cdc.onSerialData = (packet) => this.#heard.push(packet);
    // In place of the emulator's own queue, which drops what is beyond 512 bytes.
    this.#offer = () => {
      if (room && this.#unsent.length) {
        usb.endpointReadDone(cdc.outEndpoint, this.#unsent.subarray(0, room));
        this.#unsent = this.#unsent.subarray(room);
        room = 0;
      }
    };
    usb.onEndpointRead = (endpoint, size) => {
      if (endpoint === cdc.outEndpoint) {
        room = size;
        this.#offer();
      }
    };
  }

  get hasOutput() {
    return this.#heard.length > 0;
  }

  send(bytes) {
    this.#unsent = Buffer.concat([this.#unsent, bytes]);
    this.#offer();
  }

  take() {
    return Buffer.concat(this.#heard.splice(0));
  }
}
