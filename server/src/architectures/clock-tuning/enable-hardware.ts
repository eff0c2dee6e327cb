import { cached, indices } from '../../base/groups.js';
import type { Wire } from '../../netlist/edit/editor.js';
import { equalsConstant, signatureLogic } from '../shared/lfsr.js';
import { tailOf } from './enable-patterns.js';
import type { EnablePlan, ScanCell } from './enable-plan.js';
import type { Hardware } from './hardware.js';

/** What a rise of the control clock does, by the two `op` pins. A `check` with the serial input high starts the next round. */
export const OPERATIONS = { shift: 0, compact: 1, seed: 2, check: 3 } as const;

export interface EnableNets {
  /** What feeds all the elements. */
  source: string;
  /** By cell: the net that leaves its cluster's element, and its own branch of that. */
  cells: Map<ScanCell, { trunk: string; branch: string }>;
}

export function insertCalibration(hardware: Hardware, plan: EnablePlan, width: number): EnableNets {
  const { logic } = hardware;
  const { editor, gates, model } = logic;
  const and = (...wires: Wire[]): Wire => hardware.gate('and', wires);
  const operation = ['op0', 'op1'].map((name) => hardware.input(name));
  const [shift, compact, seed, last] = Object.values(OPERATIONS).map((value) =>
    equalsConstant(gates, operation, value, hardware.at('decode')),
  );
  const [check, advance] = [and(last, hardware.not(hardware.serialIn)), and(last, hardware.serialIn)];
  const round = hardware.registers('round', Math.max(1, Math.ceil(Math.log2(plan.rounds))), (bits) =>
    hardware.counted(bits, { up: advance }),
  );
  const isRound = indices(plan.rounds).map((value) => equalsConstant(gates, round, value, hardware.at('is_round')));

  // The launch is announced a cycle ahead and retimed to the trailing edge, so the gates need no fast signal and cannot glitch.
  const control = model.setup.clocks[model.clockTree.domain[plan.chains[0][0].state]];
  const clock = logic.wireOf(control);
  const armed = hardware.registers('armed', 1, () => [hardware.input('launch')], { clock, level: control.value ? 0 : 1 });
  const [capturing] = hardware.registers('capturing', 1, () => armed, { clock, level: control.value });
  const mayClock = isRound.map((wire) => hardware.gate('or', [hardware.not(capturing), wire]));

  let seedInput = hardware.serialIn;
  const isWrong = indices(plan.registers).map((register) => {
    const users = plan.clusters.filter((cluster) => cluster.register === register);
    const inputs = indices(Math.max(...users.map(({ runs }) => runs.length))).map((run) =>
      selectAmong(
        hardware,
        users.map(({ runs, round: own }) => ({
          when: isRound[own],
          value: run < runs.length ? hardware.branch(editor.wireOf(tailOf(model, runs[run]).pin), 'tail') : hardware.constant(0),
        })),
      ),
    );
    const stages = hardware.registers(`signature${register}`, width, (bits) => {
      const shifted = [seedInput, ...bits];
      return signatureLogic(gates, bits, inputs, hardware.at('feedback')).map((wire, bit) =>
        hardware.mux(seed, shifted[bit], hardware.mux(compact, wire, bits[bit])),
      );
    });
    seedInput = stages[width - 1];
    return hardware.gate('or', stages);
  });

  const enable = hardware.branch(logic.scanEnable().wire, 'source');
  const nets: EnableNets = { source: enable.text, cells: new Map() };
  const [mismatches, failures]: Wire[][] = [[], []];
  plan.clusters.forEach(({ cells, round: own, register }, place) => {
    const mismatch = and(check, isRound[own], isWrong[register]);
    const next = (bits: Wire[]): Wire[] => {
      const hasRoom = hardware.gate('or', bits);
      mismatches.push(mismatch);
      failures.push(and(mismatch, hardware.not(hasRoom)));
      return hardware.counted(bits, { down: and(mismatch, hasRoom) });
    };
    const code = hardware.serialBits(`code${place + 1}`, hardware.settings.bits, { shift, next });
    const trunk = hardware.vernier(enable, code, `stage${place + 1}`);
    const clocks = new Map<number, Wire>();
    for (const cell of cells) {
      const { sink, rest, enablePins } = cell;
      const gated = cached(clocks, sink.net * 2 + rest, () =>
        gates.force(editor.wireOf(sink.pin), rest, { wire: mayClock[own], active: 0 }, hardware.at(`clock${place + 1}`)),
      );
      editor.reconnect(sink.pin, gated);
      const branch = hardware.branch(trunk, 'branch');
      for (const { pin, isInverted } of enablePins) editor.reconnect(pin, isInverted ? hardware.not(branch) : branch);
      nets.cells.set(cell, { trunk: trunk.text, branch: branch.text });
    }
  });
  const [retry, failed] = hardware.registers('status', 2, ([, hasFailed]) => [
    hardware.gate('or', mismatches),
    hardware.gate('or', [hasFailed, ...failures]),
  ]);
  hardware.output('retry', retry);
  hardware.output('failed', failed);
  hardware.closeSerial();
  return nets;
}

/** A balanced tree of muxes over values of which at most one is wanted at a time. */
function selectAmong(hardware: Hardware, choices: { when: Wire; value: Wire }[]): Wire {
  if (choices.length === 1) return choices[0].value;
  const [first, second] = [choices.slice(0, choices.length >> 1), choices.slice(choices.length >> 1)];
  const isFirst = hardware.gate(
    'or',
    first.map(({ when }) => when),
  );
  return hardware.mux(isFirst, selectAmong(hardware, first), selectAmong(hardware, second), 'select');
}
