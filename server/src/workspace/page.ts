import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { gzipSync } from 'node:zlib';
import { encodeData } from '../results/codec.js';

/** The panel's own script and style, with the data packed beside them. The page may load nothing, and run only those. */
export function renderPage(title: string, data: unknown): string[] {
  const asset = (name: string): string => readFileSync(join(__dirname, name), 'utf8').replace(/<(?=\/script|!--)/gi, '\\x3c');
  const [layout, script, style] = ['layout.js', 'panel.js', 'panel.css'].map(asset);
  const hashOf = (text: string): string => `'sha256-${createHash('sha256').update(text).digest('base64')}'`;
  return [
    `<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src ${hashOf(style)}; script-src ${hashOf(layout)} ${hashOf(script)}">
<meta name="viewport" content="width=device-width, initial-scale=1">
<title>${title.replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`)}</title>
<style>${style}</style>
</head>
<body class="standalone"><main></main><noscript>This report needs JavaScript.</noscript>
<script type="text/plain" id="data">`,
    gzipSync(encodeData(data)).toString('base64'),
    `</script>\n<script>${layout}</script>\n<script>${script}</script>\n</body>\n</html>\n`,
  ];
}
