// OpenSTA as the judge of static timing. Nothing here uses ScanLens.
import { outputOf, unpacked, type Scratch } from './tools.js';

export interface TimedDesign {
  netlist: string;
  libraries: string[];
  top: string;
  sdf?: string;
  sdc?: string;
}

/** Reads the design, runs some Tcl, and returns what it printed. */
export function openSta({ netlist, libraries, top, sdf, sdc }: TimedDesign, tcl: string, file: Scratch) {
  const script = [
    ...libraries.map((library) => `read_liberty ${unpacked(library, file)}`),
    `read_verilog ${netlist}`,
    `link_design ${top}`,
    'set_cmd_units -time ns',
    ...(sdc ? [`source ${sdc}`] : []),
    ...(sdf ? [`read_sdf -analysis_type on_chip_variation ${sdf}`] : []),
    tcl,
  ];
  return outputOf('sta', ['-no_splash', '-exit', file('sta.tcl', `${script.join('\n')}\n`)]);
}

/** The worst setup (`max`) or hold (`min`) slack of each endpoint, by its name without escapes. */
export function endpointSlacks(design: TimedDesign, corner: 'max' | 'min', file: Scratch) {
  const report = openSta(design, `report_checks -path_delay ${corner} -group_count 1000000 -format end -digits 5`, file);
  const slacks = new Map<string, number>();
  for (const [, name, slack] of report.matchAll(/^(\S+) \(\S+\)\s+\S+\s+\S+\s+(\S+) \((?:MET|VIOLATED)\)/gm)) {
    const pin = name.replaceAll('\\', '');
    slacks.set(pin, Math.min(Number(slack), slacks.get(pin) ?? Infinity));
  }
  return slacks;
}

/** The setup slack of every cell pin that has one, by "u1/A slow-to-rise". */
export function pinSlacks(design: TimedDesign, file: Scratch) {
  const tcl =
    'set sta_report_default_digits 5\nforeach pin [get_pins */*] { puts "PIN [get_full_name $pin]"; report_slack $pin }';
  const slacks = new Map<string, number>();
  for (const section of openSta(design, tcl, file).split('PIN ').slice(1)) {
    const pin = section.split('\n')[0].replaceAll('\\', '');
    for (const [, rise, fall] of section.matchAll(/ r \S*:\s*(\S+) f \S*:\s*(\S+)/g)) {
      for (const [kind, slack] of Object.entries({ rise, fall })) {
        const key = `${pin} slow-to-${kind}`;
        if (Number.isFinite(Number(slack))) slacks.set(key, Math.min(Number(slack), slacks.get(key) ?? Infinity));
      }
    }
  }
  return slacks;
}
