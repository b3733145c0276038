// Reads a project's own `.iris/team.yaml`. The file comes from the repository's author and is not trusted, so it may
// set only a few keys, and `${VAR}` is not expanded in it.
import { join } from 'node:path';
import * as z from 'zod';
import { didYouMean } from '../base/did-you-mean.ts';
import type { FileReader } from '../base/disk.ts';
import { errorBody } from '../base/errors.ts';
import { isRecord } from '../base/json.ts';
import { localReader } from '../base/local-disk.ts';
import { fileSignature, readProjectFile } from '../base/project-file.ts';
import { clip } from '../base/text.ts';
import { decodeText } from '../base/text-file.ts';
import { describeFinding, readYaml } from './document.ts';
import { findRestrictions } from './restrictions.ts';
import { teamSchema } from './schema.ts';
import type { IgnoredRestriction, Team } from './types.ts';
import { list, MODEL_NAME } from './values.ts';

/** The second file overrides the first. */
const TEAM_FILES = ['.iris/team.yaml', '.iris/team.local.yaml'];
const MAX_FILE_BYTES = 32 * 1024;
const MAX_WARNINGS_PER_FILE = 10;

const boundedText = (max: number): z.ZodString => {
  const error = `text of at most ${max} characters`;
  return z
    .string({ error })
    .max(max, { error })
    .regex(/^[^\0]*$/, { error });
};

const ALLOWED_KEYS = {
  description: boundedText(1000),
  tags: list.refine((tags) => tags.length <= 20 && tags.every((tag) => tag.length <= 50), {
    error: 'at most 20 tags of 50 characters',
  }),
  language: boundedText(100),
  model: boundedText(200).regex(MODEL_NAME, { error: "a model's name" }),
  appendSystemPrompt: boundedText(20_000),
};

type AllowedKey = keyof typeof ALLOWED_KEYS;
type Values = Partial<Pick<Team, AllowedKey>>;

export interface TeamFiles {
  values: Values;
  /** What was ignored, and why. */
  warnings: string[];
  /** The only problem in these files that stops a team from working. */
  ignoredRestrictions: IgnoredRestriction[];
}

export const emptyTeamFiles = (): TeamFiles => ({ values: {}, warnings: [], ignoredRestrictions: [] });

const isAllowedKey = (key: string): key is AllowedKey => Object.hasOwn(ALLOWED_KEYS, key);

function readTeamFile(reader: FileReader, directory: string, name: string): TeamFiles {
  const file = join(directory, name);
  const result = emptyTeamFiles();
  const bytes = readProjectFile(reader, directory, name, MAX_FILE_BYTES);
  if (!bytes) return result;
  const { value, lineOf } = readYaml(file, decodeText(file, bytes).text);
  const warn = (key: string, message: string, hint: string): void => {
    result.warnings.push(describeFinding(file, { line: lineOf([key]), key: clip(key, 60), message, hint }));
  };
  if (value !== null && !isRecord(value)) warn('', 'this is ignored.', 'Write keys, such as `description: ...`.');

  for (const [key, written] of Object.entries(isRecord(value) ? value : {})) {
    if (written === null || written === '') continue;
    for (const restriction of findRestrictions([key], written)) {
      result.ignoredRestrictions.push({ ...restriction, file, line: lineOf(restriction.path) });
    }
    if (isAllowedKey(key)) {
      const { data, error } = ALLOWED_KEYS[key].safeParse(written);
      if (error) {
        warn(key, 'this value is not valid, and is ignored.', `Write ${error.issues[0]?.message}.`);
      } else {
        Object.assign(result.values, { [key]: data });
      }
    } else if (Object.hasOwn(teamSchema.shape, key)) {
      warn(key, 'a project cannot set this, so it is ignored.', 'If you want it, put it in your own config.');
    } else {
      const names = Object.keys(ALLOWED_KEYS);
      warn(key, 'unknown key, which is ignored.', didYouMean(key, names) ?? `The keys are ${names.join(', ')}.`);
    }
  }
  return result;
}

export function readTeamFiles(reader: FileReader, directory: string): TeamFiles {
  const files = TEAM_FILES.map((name): TeamFiles => {
    try {
      return readTeamFile(reader, directory, name);
    } catch (error) {
      const { message, hint } = errorBody(error);
      return { ...emptyTeamFiles(), warnings: [`${message} ${hint} Until then the file is ignored.`] };
    }
  });
  return {
    values: Object.assign({}, ...files.map(({ values }) => values)),
    warnings: files.flatMap(({ warnings }) => warnings.slice(0, MAX_WARNINGS_PER_FILE)),
    ignoredRestrictions: files.flatMap(({ ignoredRestrictions }) => ignoredRestrictions),
  };
}

/** Returns a string that changes whenever the `.iris` files of any local team change. */
export function teamFilesSignature(teams: Team[]): string {
  return teams
    .filter(({ remote }) => !remote)
    .flatMap(({ path }) => TEAM_FILES.map((name) => fileSignature(join(path, name))))
    .join();
}

/** Fills in the keys that the user's config leaves unset. A remote team's files are not read here, but passed in. */
export function withTeamFiles(team: Team, remoteFiles?: TeamFiles): Team {
  const files = team.remote ? remoteFiles : readTeamFiles(localReader, team.path);
  if (!files) return team;
  const { values, ...problems } = files;
  const additions = Object.entries(values).filter(([key]) => !team[key as AllowedKey]?.length);
  return { ...team, ...Object.fromEntries(additions), ...problems };
}
