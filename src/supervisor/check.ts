import { Script } from 'node:vm';
import type { Log } from '../base/log.ts';
import { clip } from '../base/text.ts';
import { isBuiltInTeam } from '../config/supervisor.ts';
import { listHolds } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import { toPattern } from '../config/values.ts';
import type { Job, OpenQuestion } from '../store/job.ts';
import { detectQuestion, QUESTION_CHARS } from './detect.ts';

/** A pattern is its author's, and may take for ever. Only a script can be stopped in the middle of a match. */
const PATTERN_MS = 100;
const MATCH = new Script('pattern.exec(text)?.index');

/** Checks answers for a question, as the config has it. */
export class QuestionCheck {
  readonly #log: Log;
  /** The patterns that have run out of time, and are not tried again. */
  readonly #slow = new Set<string>();

  constructor(log: Log) {
    this.#log = log;
  }

  find(config: Config, { to }: Job, answer: string): OpenQuestion | undefined {
    const { enabled, features, completionAnalysis } = config.settings.agent;
    const { enabledFor, questionPatterns, minConfidence } = completionAnalysis;
    if (!enabled || !features.completionAnalysis || isBuiltInTeam(to) || !listHolds(config, enabledFor, to)) {
      return undefined;
    }
    const end = answer.trimEnd().slice(-QUESTION_CHARS);
    for (const source of questionPatterns) {
      const at = this.#match(source, end);
      if (at !== undefined) return { text: end.slice(end.lastIndexOf('\n', at) + 1).trim(), confidence: 1 };
    }
    const found = detectQuestion(answer);
    return found && found.confidence >= minConfidence ? found : undefined;
  }

  #match(source: string, text: string): number | undefined {
    try {
      if (this.#slow.has(source)) return undefined;
      return MATCH.runInNewContext({ pattern: toPattern(source), text }, { timeout: PATTERN_MS }) as number | undefined;
    } catch {
      this.#slow.add(source);
      this.#log.warn({ pattern: clip(source, 200) }, 'a question pattern is too slow, and is no longer used');
      return undefined;
    }
  }
}
