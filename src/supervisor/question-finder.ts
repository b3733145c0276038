import { Script } from 'node:vm';
import { logIgnored } from '../base/ignored.ts';
import type { Log } from '../base/log.ts';
import { clip } from '../base/text.ts';
import { isBuiltInTeam } from '../config/supervisor.ts';
import { listIncludesTeam } from '../config/teams.ts';
import type { Config } from '../config/types.ts';
import { toPattern } from '../config/values.ts';
import type { Job, OpenQuestion } from '../store/job.ts';
import { detectQuestion, MAX_QUESTION_CHARS } from './detect.ts';

/**
 * A pattern from the config may backtrack endlessly. It runs in a script, because only that can be stopped mid-match.
 */
const PATTERN_TIMEOUT_MS = 100;
const MATCH_SCRIPT = new Script('pattern.exec(text)?.index');

/** Finds the question that an answer ends on, with the config's `questionPatterns` and then the built-in detector. */
export class QuestionFinder {
  readonly #log: Log;
  /** The patterns that have run out of time, and are not tried again. */
  readonly #disabledPatterns = new Set<string>();

  constructor(log: Log) {
    this.#log = log;
  }

  find(config: Config, { to }: Job, answer: string): OpenQuestion | undefined {
    const { enabled, features, completionAnalysis } = config.settings.agent;
    const { enabledFor, questionPatterns, minConfidence } = completionAnalysis;
    if (!enabled || !features.completionAnalysis || isBuiltInTeam(to) || !listIncludesTeam(config, enabledFor, to)) {
      return undefined;
    }
    const tail = answer.trimEnd().slice(-MAX_QUESTION_CHARS);
    for (const source of questionPatterns) {
      const matchIndex = this.#findMatchIndex(source, tail);
      if (matchIndex === undefined) continue;
      const lineStart = tail.lastIndexOf('\n', matchIndex) + 1;
      return { text: tail.slice(lineStart).trim(), confidence: 1 };
    }
    const found = detectQuestion(answer);
    return found && found.confidence >= minConfidence ? found : undefined;
  }

  #findMatchIndex(source: string, text: string): number | undefined {
    if (this.#disabledPatterns.has(source)) return undefined;
    try {
      const variables = { pattern: toPattern(source), text };
      return MATCH_SCRIPT.runInNewContext(variables, { timeout: PATTERN_TIMEOUT_MS }) as number | undefined;
    } catch (error) {
      logIgnored('matching a question pattern', error);
      this.#disabledPatterns.add(source);
      this.#log.warn({ pattern: clip(source, 200) }, 'a question pattern is too slow, and is no longer used');
      return undefined;
    }
  }
}
