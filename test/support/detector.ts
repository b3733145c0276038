import { readFileSync } from 'node:fs';
import { parse } from 'yaml';
import { configSchema } from '../../src/config/schema.ts';
import { detectQuestion } from '../../src/supervisor/detect.ts';

const { minConfidence } = configSchema.parse({}).settings.agent.completionAnalysis;

export const JUDGES = {
  detector: (text) => (detectQuestion(text)?.confidence ?? 0) >= minConfidence,
  'contains a question mark': (text) => /[?？؟]/.test(text),
};

/** On one of the two files of model-labelled answers. */
export function score(file, judge) {
  const answers = parse(readFileSync(new URL(`../fixtures/questions/${file}.yaml`, import.meta.url), 'utf8'));
  const flagged = answers.filter(({ text }) => judge(text));
  const right = flagged.filter(({ waits }) => waits).length;
  return {
    answers: answers.length,
    precision: right / flagged.length,
    recall: right / answers.filter(({ waits }) => waits).length,
  };
}
