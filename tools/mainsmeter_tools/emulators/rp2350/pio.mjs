// The emulator steps every state machine at every system cycle, which is slow. Here a machine is
// stepped only at the ticks of its divider, and not while it waits. They run in bursts, which catch
// them up with the clock: at an alarm, and before the CPU or DMA touches their registers.

const BURST_NS = 20_000; // too short for a converter to fill a FIFO before DMA can empty it
const PER_CYCLE = 256; // a divider's unit, in which time is counted here

export function pacePio(chip) {
  const { clock } = chip;
  const perNs = (PER_CYCLE * chip.clkSys) / 1e9;
  const alarm = clock.createAlarm(() => {
    catchUp();
    schedule();
  });
  let running = []; // each machine that is enabled, and when its next tick is due
  let moment = null; // of the tick that is being caught up on

  function schedule() {
    if (running.length) {
      alarm.schedule(BURST_NS);
    }
  }

  function catchUp() {
    const now = clock.nanos * perNs;
    for (let next = earliest(); next && next.due <= now; next = earliest()) {
      const { machine } = next;
      moment = next.due;
      next.due += machine.clockDiv;
      machine.curClockPhase = machine.clockDiv - PER_CYCLE; // so that this step is a tick
      machine.step();
      machine.pio.checkChangedPins();
    }
    moment = null;
  }

  // The emulator ends a wait when its cause changes, so a waiting machine is never due. One that
  // has just woken, or been enabled, is due one tick later.
  function earliest() {
    let found = null;
    for (const each of running) {
      if (each.machine.waiting) {
        each.due = Infinity;
      } else {
        if (each.due === Infinity) {
          each.due = (moment ?? clock.nanos * perNs) + each.machine.clockDiv;
        }
        if (!found || each.due < found.due) {
          found = each;
        }
      }
    }
    return found;
  }

  function noteEnabled() {
    const before = new Map(running.map(({ machine, due }) => [machine, due]));
    running = chip.pio
      .flatMap((block) => block.machines)
      .filter((machine) => machine.enabled)
      .map((machine) => ({ machine, due: before.get(machine) ?? Infinity }));
    earliest();
    if (!before.size) {
      schedule();
    }
  }

  for (const block of chip.pio) {
    const read = block.readUint32.bind(block);
    const write = block.writeUint32.bind(block);
    block.readUint32 = (offset) => {
      catchUp();
      return read(offset);
    };
    block.writeUint32 = (offset, value) => {
      catchUp();
      write(offset, value);
      block.checkChangedPins();
      noteEnabled();
    };
  }

  // The time of the pin change that a listener is hearing of.
  return { nanos: () => (moment === null ? clock.nanos : moment / perNs) };
}
