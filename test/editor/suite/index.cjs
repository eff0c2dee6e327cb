// The entry point that VS Code loads, on the desktop and in the browser host alike.
const { join } = require('node:path');
const Mocha = require('mocha');

exports.run = () =>
  new Promise((resolve, reject) => {
    const mocha = new (Mocha.Mocha ?? Mocha)({ ui: 'bdd', timeout: 90_000, color: false });
    mocha.addFile(join(__dirname, 'extension.cjs'));
    mocha.run((failures) => (failures ? reject(new Error(`${failures} editor tests failed`)) : resolve()));
  });
