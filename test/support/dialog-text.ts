// Reads a command back from what dialogs showed, as a careful person would.

/** `texts` are whole screens or dialog messages, in order. The command must hold no `·`, `⇥` or `\u` of its own. */
export function commandShownIn(texts) {
  const rows = texts.flatMap((text) => [...text.matchAll(/^ {0,2}([│┆])(?: (.*?))? *$/gm)]);
  return rows
    .map(([, bar, row = '']) => (bar === '│' ? '\n' : '') + row)
    .join('')
    .slice(1)
    .replaceAll('·', ' ')
    .replaceAll('⇥', '\t')
    .replace(/\\u(?:\{(\w+)\}|(\w{4}))/g, (_, long, short) => String.fromCodePoint(Number.parseInt(long ?? short, 16)));
}
