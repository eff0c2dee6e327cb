import { readFileSync } from 'node:fs';
import { expect } from 'vitest';
import { librariesOf } from '../support/corpus.mjs';
import { endpointSlacks, openSta, type TimedDesign } from '../support/opensta.js';
import { corpus, IS_LONG, libraryFlags, scanlensJson, scratch, testWith } from '../support/tools.js';

const file = scratch();
const mapped = (netlist: string, top: string, sdc: string, sdf?: string): TimedDesign => ({
  netlist: corpus('mapped', netlist),
  libraries: librariesOf(netlist).map((path) => corpus(path)),
  top,
  sdc: corpus('mapped', sdc),
  sdf: sdf && corpus('mapped', sdf),
});
const time = ({ netlist, libraries, sdc, sdf }: TimedDesign) =>
  scanlensJson('timing', netlist, ...libraryFlags(libraries), '--sdc', sdc, ...(sdf ? ['--sdf', sdf] : []));

/** The endpoints whose setup or hold slack is over 1 ps from OpenSTA's, or that only one side has. */
function disagreements(ours: TimedDesign, theirs = ours) {
  const { endpoints } = time(ours);
  expect(endpoints.length).toBeGreaterThan(3);
  return Object.entries({ slack: 'max', holdSlack: 'min' } as const).flatMap(([key, corner]) => {
    const expected = endpointSlacks(theirs, corner, file);
    const found = new Map<string, number>(endpoints.filter((each) => each[key] !== null).map((each) => [each.pin, each[key]]));
    // The list is of the endpoints that have a setup slack.
    const pins = new Set(key === 'slack' ? [...expected.keys(), ...found.keys()] : endpoints.map(({ pin }) => pin));
    return [...pins]
      .filter((pin: string) => (found.has(pin) || expected.has(pin)) && !(Math.abs(found.get(pin) - expected.get(pin)) <= 0.001))
      .map((pin: string) => `${pin} ${key}: ${found.get(pin)} against ${expected.get(pin)}`);
  });
}

const IIR = mapped('dc_nangate45/iir.v', 'IIR', 'dc_nangate45/myiir.sdc', 'dc_nangate45/myiir.sdf');
const FPNEW = mapped('dc_nangate45/fpnew.v', 'fpnew_top', 'dc_nangate45/fpnew.sdc', 'dc_nangate45/fpnew.sdf');
const ROUTED = mapped('innovus_nangate45/IIR.v', 'IIR', 'dc_nangate45/myiir.sdc', 'innovus_nangate45/IIR.sdf');

testWith('corpus', 'sta').each([IIR, FPNEW, ROUTED])('$netlist: with SDF, every endpoint is within 1 ps of OpenSTA', (design) => {
  expect(disagreements(design)).toEqual([]);
});

testWith('corpus', 'sta')('a clock that is 3 ps off is seen', () => {
  const sdc = file('off.sdc', readFileSync(IIR.sdc, 'utf8').replace('-period 12 ', '-period 12.003 '));
  expect(disagreements({ ...IIR, sdc }, IIR).length).toBeGreaterThan(50);
});

const EXCEPTIONS = {
  'two clocks, latencies and uncertainty': `
    create_clock -name io -period 3.45 -waveform {0.4 1.5}
    set_clock_latency 0.2 [get_clocks MY_CLK]; set_clock_latency -source -max 0.11 [get_clocks io]
    set_clock_uncertainty -setup 0.03 -from io -to MY_CLK
    set_input_delay -clock io 0.3 [get_ports operands_i*]
    set_output_delay -clock io -clock_fall -add_delay [expr {0.1 * 3}] [all_outputs]`,
  'false and multicycle paths': `
    set_input_delay -clock MY_CLK -min 0.1 [get_ports op*]
    set_false_path -from [get_ports rst_ni]
    set_multicycle_path 2 -setup -from [get_ports operands_i*]
    set_multicycle_path 3 -to [get_ports result_o*]; set_multicycle_path 1 -hold -to [get_ports result_o*]
    set_false_path -through [get_pins U1*/ZN] -through [get_pins U2*/A1]
    set_false_path -setup -rise_through [get_pins U7*/ZN]
    set_max_delay 1.25 -to [get_ports status_o*]`,
  'cases and derating': `
    set_case_analysis 0 [get_ports flush_i]; set_case_analysis 1 [get_ports {op_i[0] rnd_mode_i[1] out_ready_i}]
    set_disable_timing [get_cells U90*]
    set_timing_derate -late 1.07; set_timing_derate -early 0.9`,
};

testWith('corpus', 'sta').each(Object.entries(EXCEPTIONS))('%s agree with OpenSTA', (_, commands) => {
  const sdc = file('more.sdc', `${readFileSync(FPNEW.sdc, 'utf8')}\n${commands}\n`);
  expect(disagreements({ ...FPNEW, sdc })).toEqual([]);
});

testWith('corpus', 'sta').each([
  mapped('yosys_nangate45/gcd.v', 'gcd', 'yosys_nangate45/gcd.sdc'),
  mapped('yosys_nangate45/tinyRocket_nangate45.v', 'RocketTile', 'yosys_nangate45/tinyRocket_nangate45.sdc'),
  ...(IS_LONG
    ? [
        mapped('yosys_nangate45/aes_cipher_top.v', 'aes_cipher_top', 'yosys_nangate45/aes_cipher_top.sdc'),
        mapped('yosys_sky130/ibex_sky130hd.v', 'ibex_core', 'yosys_sky130/ibex_sky130hd.sdc'),
      ]
    : []),
])("$top: from Liberty alone, the worst path's delay is within 2% of OpenSTA's", (design) => {
  const sdc = file('plain.sdc', readFileSync(design.sdc, 'utf8').replace('set_all_input_output_delays', ''));
  const report = openSta({ ...design, sdc }, 'report_checks -digits 5', file);
  const paths = [...report.matchAll(/(\S+)\s+data arrival time[^]*?(\S+)\s+slack \(/g)].sort(
    (a, b) => Number(a[2]) - Number(b[2]),
  );
  const error = time(design).worstPath.at(-1).time / Number(paths[0][1]) - 1;
  console.log(`${design.top}: ${(100 * error).toFixed(2)}% from OpenSTA's ${paths[0][1]} ns`);
  expect(Math.abs(error)).toBeLessThan(0.02);
});
