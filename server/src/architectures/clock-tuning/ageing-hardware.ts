import type { Wire } from '../../netlist/edit/editor.js';
import type { AgeingPlan } from './ageing.js';
import type { ClockElement, Hardware } from './hardware.js';
import type { Sink } from './sinks.js';

/** With the nets that its setup and its hold predictors read. */
export interface MonitoredElement extends ClockElement {
  setupTaps: string[];
  holdTaps: string[];
}

/** Both in steps: the guard band, and by pin the hold time. */
interface SensorWindows {
  guard: number;
  holdTimeOf: (pin: number) => number;
}

/** Each rise of the control clock acts on the warnings since its last fall, and clears them. */
export function insertMonitors(
  hardware: Hardware,
  sinks: Iterable<Sink>,
  plan: AgeingPlan,
  { guard, holdTimeOf }: SensorWindows,
): MonitoredElement[] {
  const { editor } = hardware.logic;
  const { bits } = hardware.settings;
  const and = (...wires: Wire[]): Wire => hardware.gate('and', wires);
  const or = (...wires: Wire[]): Wire => hardware.gate('or', wires);
  const shift = hardware.input('shift');
  const watch = plan.variant === 'off-line' ? undefined : hardware.input('watch');
  const keep = and(hardware.enable, hardware.not(hardware.clock));
  const requests: Wire[] = [];
  const elements = plan.clusters.map((cluster, place) => {
    const index = place + 1;
    const { clock, element, drive } = hardware.tunedClock(cluster, index);
    const monitored: MonitoredElement = { ...element, setupTaps: [], holdTaps: [] };
    const timing = { clock, level: element.level, keep };
    const sticky = (stem: string, events: Wire[]): Wire =>
      hardware.registers(stem, 1, ([flag]) => [or(flag, ...events)], timing)[0];
    const tap = (pin: number, taps: string[]): Wire => {
      const wire = hardware.branch(editor.wireOf(pin), 'tap');
      taps.push(wire.text);
      return wire;
    };
    // Data and its delayed copy differ at the clock edge if it changed within the guard band.
    const isLate = or(
      ...cluster.map(({ cell }) =>
        sticky(
          'svp',
          (plan.setupPins.get(cell) ?? [])
            .map((pin) => tap(pin, monitored.setupTaps))
            .map((data) => hardware.gate('xor', [data, hardware.delayed(data, guard, 'guard')])),
        ),
      ),
    );
    if (!watch) {
      drive(hardware.serialBits(`code${index}`, bits, { shift, next: (code) => code }));
      hardware.serialBits(`alarm${index}`, 1, { shift, next: () => [isLate] });
      requests.push(isLate);
      return monitored;
    }

    const holdPins = cluster.flatMap(({ cell }) => plan.holdPins.get(cell) ?? []);
    const window = 1 + Math.max(0, ...holdPins.map(holdTimeOf));
    const later = holdPins.length ? hardware.delayed(clock, window, 'ahead') : clock;
    const races = holdPins.map((pin) => {
      const data = tap(pin, monitored.holdTaps);
      const samples = [data, hardware.delayed(data, window, 'copy')];
      return hardware.gate(
        'xor',
        hardware.registers('hvp', 2, () => samples, { ...timing, clock: later }),
      );
    });
    const isTight = races.length ? [sticky(`tight${index}`, races)] : [];
    const next = (code: Wire[]): Wire[] => {
      const isBlocked = or(and(...code), ...isTight);
      const down = isTight.map((flag) => and(watch, flag, hardware.not(isLate), or(...code)));
      requests.push(and(isLate, isBlocked), ...down);
      return hardware.counted(code, { up: and(isLate, hardware.not(isBlocked)), down: down.at(0) });
    };
    drive(hardware.serialBits(`code${index}`, bits, { shift, next }));
    return monitored;
  });
  hardware.output(watch ? 'slower' : 'alarm', hardware.registers('request', 1, () => [hardware.gate('or', requests)])[0]);
  hardware.balance(sinks, plan);
  hardware.closeSerial();
  return elements;
}
