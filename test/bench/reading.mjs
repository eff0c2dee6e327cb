import { readFileSync } from 'node:fs';
import { gunzipSync } from 'node:zlib';
import { generatedNetlist } from '../support/generated.mjs';
import { corpus, file, record, scanlens, timed, TINY } from './measure.mjs';

export function reading() {
  const { netlist, ours, openSta } = onTinyRocket('check');
  const yosys = timed('yosys', ['-q', '-p', `read_verilog ${netlist}`]).cpu;
  record('`check` on tinyRocket, CPU', ours, 's', {
    atMost: Math.min(2.5 * openSta, yosys / 3),
    beside: `OpenSTA read and link ${openSta.toFixed(2)} s; Yosys read ${yosys.toFixed(2)} s`,
  });

  const [small, large] = [100_000, 1_000_000].map((cells) =>
    scanlens(['check', file('generated.v', generatedNetlist(cells)), '--lib', TINY]),
  );
  record('`check` on a million cells', large.wall, 's', { atMost: 10, beside: `CPU ${large.cpu.toFixed(1)} s` });
  record('its memory', large.megabytes, 'MB', { atMost: 1500 });
  record('its time over that of 100,000 cells', large.wall / small.wall, 'times', { atMost: 12 });
}

export function timing() {
  const sdc = file('clock.sdc', 'create_clock -name core -period 2.03 [get_ports clock]\n');
  const { ours, openSta } = onTinyRocket('timing', ['--sdc', sdc], `read_sdc ${sdc}\nreport_checks\n`);
  record('`timing` on tinyRocket, CPU', ours, 's', {
    atMost: openSta,
    beside: `OpenSTA read, link and report ${openSta.toFixed(2)} s`,
  });
}

/** The CPU seconds of a job, and of OpenSTA to read, link and run more commands. */
function onTinyRocket(job, flags = [], commands = '') {
  const netlist = corpus('mapped/yosys_nangate45/tinyRocket_nangate45.v');
  // This OpenSTA does not read gzip, so both tools get the unpacked library.
  const libraries = [
    file('nangate45.lib', gunzipSync(readFileSync(corpus('liberty/nangate45_typ.lib.gz')))),
    corpus('liberty/fakeram45_64x32.lib'),
  ];
  const script = file(
    'link.tcl',
    `${libraries.map((path) => `read_liberty ${path}\n`).join('')}read_verilog ${netlist}\nlink_design RocketTile\n${commands}`,
  );
  const ours = scanlens([job, netlist, ...flags, ...libraries.flatMap((path) => ['--lib', path])], { runs: 7 }).cpu;
  const openSta = timed('sta', ['-no_splash', '-exit', script], { runs: 7 }).cpu;
  return { netlist, ours, openSta };
}
