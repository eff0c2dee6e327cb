// The entry point of the layout library, which is most of the page's code, and so is loaded only for a schematic.
import Elk from 'elkjs/lib/elk.bundled.js';

Object.assign(window, { layoutEngine: new Elk() });
