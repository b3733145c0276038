// A project's own `.iris/team.yaml`. Whoever wrote the repository wrote it, so it sets little, and `${VAR}` stays text.
import { join } from 'node:path';
import * as z from 'zod';
import type { FileReader } from '../base/disk.ts';
import { errorBody } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { localReader } from '../base/local-disk.ts';
import { didYouMean } from '../base/nearest.ts';
import { readProjectFile, stampOf } from '../base/project-file.ts';
import { clip } from '../base/text.ts';
import { decodeText } from '../base/text-file.ts';
import { describeFinding, readYaml } from './document.ts';
import { teamSchema } from './schema.ts';
import type { Team } from './types.ts';
import { list, MODEL_NAME } from './values.ts';

/** The later wins. */
const FILES = ['.iris/team.yaml', '.iris/team.local.yaml'];
const MAX_BYTES = 32 * 1024;
const MAX_WARNINGS = 10;

const upTo = (max: number): z.ZodString => {
  const error = `text of at most ${max} characters`;
  return z
    .string({ error })
    .max(max, { error })
    .regex(/^[^\0]*$/, { error });
};

const KEYS = {
  description: upTo(1000),
  tags: list.refine((tags) => tags.length <= 20 && tags.every((tag) => tag.length <= 50), {
    error: 'at most 20 tags of 50 characters',
  }),
  language: upTo(100),
  model: upTo(200).regex(MODEL_NAME, { error: "a model's name" }),
  appendSystemPrompt: upTo(20_000),
};

type Key = keyof typeof KEYS;
type Values = Partial<Pick<Team, Key>>;

export interface TeamFiles {
  values: Values;
  /** What was ignored, and why. A fault here never stops a team. */
  warnings: string[];
}

const isKey = (key: string): key is Key => Object.hasOwn(KEYS, key);

function readOne(view: FileReader, directory: string, name: string): TeamFiles {
  const file: string = join(directory, name);
  const found: TeamFiles = { values: {}, warnings: [] };
  const bytes = readProjectFile(view, directory, name, MAX_BYTES);
  if (!bytes) return found;
  const { value, lineOf } = readYaml(file, decodeText(file, bytes).text);
  const warn = (key: string, message: string, hint: string): void =>
    void found.warnings.push(describeFinding(file, { line: lineOf([key]), key: clip(key, 60), message, hint }));
  if (value !== null && !isRecord(value)) warn('', 'this is ignored.', 'Write keys, such as `description: ...`.');

  for (const [key, written] of Object.entries(isRecord(value) ? value : {})) {
    if (written === null || written === '') continue;
    if (isKey(key)) {
      const { data, error } = KEYS[key].safeParse(written);
      if (error) {
        warn(key, 'this does not fit here, and is ignored.', `Write ${error.issues[0]?.message}.`);
      } else {
        Object.assign(found.values, { [key]: data });
      }
    } else if (Object.hasOwn(teamSchema.shape, key)) {
      warn(key, 'a project cannot set this, so it is ignored.', 'If you want it, put it in your own config.');
    } else {
      const names = Object.keys(KEYS);
      warn(key, 'unknown key, which is ignored.', didYouMean(key, names) ?? `The keys are ${names.join(', ')}.`);
    }
  }
  return found;
}

export function readTeamFiles(view: FileReader, directory: string): TeamFiles {
  const files = FILES.map((name): TeamFiles => {
    try {
      return readOne(view, directory, name);
    } catch (error) {
      const { message, hint } = errorBody(error);
      return { values: {}, warnings: [`${message} ${hint} Until then the file is ignored.`] };
    }
  });
  return {
    values: Object.assign({}, ...files.map(({ values }) => values)),
    warnings: files.flatMap(({ warnings }) => warnings.slice(0, MAX_WARNINGS)),
  };
}

export const teamFilesStamp = (teams: Team[]): string =>
  teams.flatMap(({ path, remote }) => (remote ? [] : FILES.map((name) => stampOf(join(path, name))))).join();

/** Fills in what the user's own entry leaves out. Of a remote team's files only `seen` is known. */
export function withTeamFiles(team: Team, seen?: TeamFiles): Team {
  const files = team.remote ? seen : readTeamFiles(localReader, team.path);
  if (!files) return team;
  const { values, warnings } = files;
  const unset = Object.entries(values).filter(([key]) => !team[key as Key]?.length);
  return { ...team, ...Object.fromEntries(unset), warnings };
}
