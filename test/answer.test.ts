// @module-tag quick
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Answer } from '../src/agents/answer.ts';

fc.configureGlobal({ seed: 1224, numRuns: 300 });

const PROGRAM = { title: 'The agent' };

/** Each sentence names its message, so that it can be found in the answer. */
const messages = fc
  .array(
    fc.record({
      sentences: fc.integer({ min: 1, max: 6 }),
      ending: fc.constantFrom('reply', 'cut', 'call', 'discarded'),
      chunkSize: fc.integer({ min: 1, max: 40 }),
      isRetried: fc.boolean(),
      isReportedEarly: fc.boolean(),
    }),
    { maxLength: 8 },
  )
  .map((all) =>
    [...all, { sentences: 1, ending: 'reply', chunkSize: 3 }].map((message, index) => ({
      ...message,
      id: `m${index}`,
      text: Array(message.sentences).fill(`This is m${index}.`).join(' '),
    })),
  );

function assemble(all) {
  const answer = new Answer();
  for (const { id, text, ending, chunkSize, isRetried, isReportedEarly } of all) {
    if (isRetried) {
      answer.append(id, 'A failed attem');
      answer.restartMessage(id);
    }
    if (isReportedEarly) answer.endMessage(id, ending);
    for (let at = 0; at < text.length; at += chunkSize) answer.append(id, text.slice(at, at + chunkSize));
    if (ending === 'call') answer.noteToolCall();
    if (!isReportedEarly) answer.endMessage(id, ending);
  }
  return answer.toResult(PROGRAM);
}

test('an answer has every reply once and in order, and no remark, summary or failed attempt', () => {
  fc.assert(
    fc.property(messages, (all) => {
      const { text: answer, error, notice } = assemble(all);
      expect([error, notice]).toEqual([undefined, undefined]);
      const included = all.filter(({ text }) => answer.includes(text));
      expect(answer.replaceAll('\n\n', '')).toBe(included.map(({ text }) => text).join(''));
      for (const message of all) {
        const { ending, sentences, text } = message;
        const following = answer.slice(
          answer.indexOf(included.find((each) => all.indexOf(each) > all.indexOf(message))?.text),
        );
        const belongs = ending === 'call' ? sentences > 2 && text.length > following.length : ending !== 'discarded';
        expect(included.includes(message), message.id).toBe(belongs);
      }
    }),
  );
});

test('how the text is cut into chunks, retries, and when an ending is reported change nothing', () => {
  fc.assert(
    fc.property(messages, (all) => {
      const tidy = all.map(({ id, text, ending }) => ({ id, text, ending, chunkSize: text.length }));
      expect(assemble(all)).toEqual(assemble(tidy));
    }),
  );
});

test.for([
  ['I will read the file.', false],
  ['I will read v1.2 of api.yaml. Then I will answer.', false],
  ['Three files:\n- a.ts\n- b.ts', true],
  ['パスで管理します。現在は第二版です。第一版は六月に終わります。', true],
  [`One long sentence ${'that goes on '.repeat(40)}`, true],
])('whether %j before a call is part of the answer: %s', ([text, belongs]) => {
  const answer = new Answer();
  answer.append('', text);
  answer.noteToolCall();
  answer.append('', 'Done.');
  expect(answer.text).toBe(belongs ? `${text.trimEnd()}\n\nDone.` : 'Done.');
});
