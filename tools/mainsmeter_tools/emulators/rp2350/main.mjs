// The process behind pico2.py. It takes one order a line, in JSON, and gives one answer a line.
// Emulated time passes only inside an order, and the process ends when its input does.

import { createInterface } from "node:readline";

import { Board } from "./board.mjs";

let board;

const bytes = (base64) => Buffer.from(base64, "base64");

const ORDERS = {
  load({ image, disk, disk_at }) {
    board = new Board(image);
    board.flash.set(bytes(disk), disk_at);
  },
  power: () => board.powerOn(),
  run({ seconds, send, until_output, erase_s }) {
    board.eraseSeconds = erase_s;
    board.console.send(bytes(send));
    board.run(seconds, until_output);
  },
  waves: ({ waves, relay }) => board.inputs.set(waves, relay),
  mcp3208: ({ pins, noise_steps }) => board.addMcp3208(pins, noise_steps),
  watch: ({ pin }) => board.watch(pin),
  edges: ({ pin }) => board.inputs.edges.get(pin),
  abuses: () => [...board.abuses],
  read: ({ address }) => board.chip.readUint32(address) >>> 0,
};

for await (const line of createInterface({ input: process.stdin })) {
  const order = JSON.parse(line);
  const value = ORDERS[order.name](order) ?? null;
  const output = board.console.take().toString("base64");
  console.log(JSON.stringify({ value, output, seconds: board.seconds, boots: board.boots }));
}
