// @module-tag quick
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { toolCall } from '../src/agents/calls.ts';
import { readerAt } from '../src/base/disk.ts';
import { localReader } from '../src/base/local-disk.ts';
import { paginate } from '../src/mcp/dialog/pages.ts';
import { commandShownIn } from './support/dialog-text.ts';

const requestFor = (call, fields) => ({
  id: '0123456789',
  call,
  team: { name: 'backend' },
  chain: ['web', 'backend'],
  jobIds: ['job'],
  expiresAt: Date.now(),
  workdirReader: readerAt(localReader, '/project'),
  ...fields,
});

const WIDE = ['日', '😀', 'Ｗ'];
const PIECES = [...WIDE, ' ', '   ', '\n', '\t', '\r', '\x1b[2J', '\u202e', '\u200b', '\u2028', '\u00a0', '\u{e0041}'];
const piece = fc.constantFrom(...PIECES, 'é', 'rm', '│ ', '┆ ', 'Accept', 'x'.repeat(30));
const widthOf = (row) => [...row].reduce((width, character) => width + (WIDE.includes(character) ? 2 : 1), 0);

test('the pages fit their dialog, and hold the whole command before one of them can allow it', () => {
  const kindsSeen = new Set();
  const screen = fc.record({
    dialogRows: fc.constantFrom(4, 12),
    dialogStyle: fc.constantFrom('buttons', 'typed', 'list'),
  });
  const property = fc.property(
    fc.array(piece, { maxLength: 150, size: 'max' }),
    screen,
    fc.record(
      { task: fc.string({ unit: piece }), warning: fc.constant('It may read .env. '.repeat(6)) },
      { requiredKeys: [] },
    ),
    fc.boolean(),
    (pieces, screen, fields, isCovered) => {
      const command = pieces.join('');
      const coverage = isCovered ? { kind: 'command' } : undefined;
      const pages = paginate(requestFor(toolCall('Bash', { command }), { ...fields, coverage }), screen);
      for (const { kind, rows } of pages) {
        kindsSeen.add(kind);
        expect(rows.length).toBeLessThanOrEqual(screen.dialogRows);
        expect(Math.max(...rows.map(widthOf))).toBeLessThanOrEqual(74);
        expect(rows.join('')).not.toMatch(/[\p{C}\u2028\u00a0]/u);
      }
      if (pages[0].kind === 'elsewhere') return void expect(pages).toHaveLength(1);
      expect(pages.map(({ kind }) => kind)).toEqual([...Array(pages.length - 1).fill('part'), 'decision']);
      expect(commandShownIn(pages.map(({ rows }) => rows.join('\n')))).toBe(command);
    },
  );
  fc.assert(property, { seed: 1615, numRuns: 500 });
  expect([...kindsSeen].sort()).toEqual(['decision', 'elsewhere', 'part']);
});

test('the name of a tool is never cut', () => {
  const tool = `mcp__${'warehouse_'.repeat(6)}__drop_table`;
  const pages = paginate(requestFor(toolCall(tool, { name: 'users' })), { dialogRows: 4, dialogStyle: 'buttons' });
  expect(commandShownIn(pages.map(({ rows }) => rows.join('\n')))).toBe(
    `backend wants to use ${tool}\n{"name":"users"}`,
  );
});
