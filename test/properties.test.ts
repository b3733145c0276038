// @module-tag quick
import { execFileSync } from 'node:child_process';
import fc from 'fast-check';
import { join } from 'shlex';
import { expect, test } from 'vitest';
import { splitLines } from '../src/base/lines.ts';
import { removeProperty, setProperty } from '../src/cli/install/jsonc.ts';
import { escapeVariables, interpolate } from '../src/config/interpolate.ts';
import { asOneCommand, exportLines, oneShotScript } from '../src/hosts/remote/scripts.ts';
import { jobReply } from '../src/jobs/reply.ts';

fc.configureGlobal({ seed: 1615, numRuns: 300 });
const anyText = fc.string({ unit: 'binary' });

test('lines come out the same however their bytes are cut, and only those past the limit are dropped', () => {
  const line = anyText.filter((text) => text !== '' && !text.includes('\n'));
  fc.assert(
    fc.property(fc.array(line), fc.integer({ min: 1, max: 9 }), (lines, size) => {
      const received = [];
      const splitter = splitLines({
        maxBytes: 20,
        onLine: (text) => received.push(text),
        onDropped: () => received.push(null),
      });
      const bytes = Buffer.from(lines.join('\n'));
      for (let at = 0; at < bytes.length; at += size) splitter.push(bytes.subarray(at, at + size));
      splitter.end();
      expect(received).toEqual(lines.map((text) => (Buffer.byteLength(text) > 20 ? null : text)));
    }),
  );
});

test("literal text, and a variable's value, are never interpolated", () => {
  const tricky = fc.string({ unit: fc.constantFrom('$', '{', '}', 'A', ':-', '${A}', '$&') });
  fc.assert(
    fc.property(tricky, (text) => {
      expect(interpolate(escapeVariables(text), { A: 'x' }).value).toBe(text);
      expect(interpolate('<${B}>', { A: 'x', B: text }).value).toBe(`<${text}>`);
    }),
  );
});

test('the pages of an answer add up to it, and split no character', () => {
  const job = { id: 'j', status: 'completed', outcome: {}, endedAt: 1 };
  fc.assert(
    fc.property(anyText, fc.integer({ min: 1, max: 7 }), (text, maxChars) => {
      const pages = [];
      for (let offset = 0; offset !== undefined; ) {
        const reply = jobReply({ job, text }, { offset, maxChars });
        pages.push(reply.response);
        offset = reply.nextOffset;
      }
      expect([pages.join(''), pages.every((page) => page.isWellFormed())]).toEqual([text, true]);
    }),
  );
});

test('setting or removing a JSON property leaves the others as they were, wherever it stands', () => {
  const keys = fc.shuffledSubarray(['a', 'iris', 'z']);
  fc.assert(
    fc.property(keys, fc.constantFrom('', '  ', '\t'), (names, indent) => {
      const servers = Object.fromEntries(names.map((name) => [name, { args: [name] }]));
      const text = JSON.stringify({ first: 1, servers }, null, indent);
      const { iris, ...others } = servers;
      expect(JSON.parse(setProperty(text, ['servers', 'iris'], { b: 2 }))).toEqual({
        first: 1,
        servers: { ...others, iris: { b: 2 } },
      });
      expect(JSON.parse(removeProperty(text, ['servers', 'iris']))).toEqual({ first: 1, servers: others });
      expect(JSON.parse(setProperty(text, ['new', 'iris'], { b: 2 }))).toEqual({
        first: 1,
        servers,
        new: { iris: { b: 2 } },
      });
    }),
  );
});

test('a remote shell gets any word and any variable as it is, also through a second shell', () => {
  const unit = fc.constantFrom(...`'"\\$\`(){}[]*?~#!&|;<>= \t\n-aé😀`, '$(echo x)', '${HOME}');
  const word = fc.string({ unit, maxLength: 8 });
  fc.assert(
    fc.property(fc.array(word, { maxLength: 8 }), word, (words, value) => {
      const inner = `${exportLines({ VALUE: value })}\n${join(['sh', '-c', 'printf "%s\\0" "$VALUE" "$@"', 'iris', ...words])}`;
      const printed = execFileSync('sh', {
        input: asOneCommand(oneShotScript('MARK', 'm', join(['sh', '-c', inner]))),
        encoding: 'utf8',
      });
      expect(printed).toBe(`\nMARK\n${[value, ...words, ''].join('\0')}\nMARK\n0\n`);
    }),
    { numRuns: 50 },
  );
});
