// Each vendor's own words for what `iris run`, `auth` and `update` do.
import type { VendorName } from '../agents/vendors.ts';
import { IrisError } from '../base/errors.ts';

export interface Wish {
  /** One answer, to a prompt on stdin, where no text is taken for an option. */
  once: boolean;
  latest: boolean;
  resume?: string;
  model?: string;
  /** The directory is a team's, so Iris runs agents there anyway. */
  isTeam: boolean;
  /** The vendor's own options. */
  more: string[];
}

export interface Usage {
  args(wish: Wish): string[];
  /** With none, it is logged in from its own prompt, by `loginCommand`. */
  login: string[];
  loginCommand?: string;
  update?: string[];
}

/** With `=`, so that a value is never taken for an option. */
const option = (name: string, value: string | undefined): string[] => (value ? [`--${name}=${value}`] : []);
const when = (condition: unknown, ...words: string[]): string[] => (condition ? words : []);

/** With one answer there is nobody to ask, so these are allowed. They ask teams and follow the jobs. */
const ASKING = ['send_message', 'job_result', 'list_teams'];

export const USAGES: Record<VendorName, Usage> = {
  claude: {
    args: ({ once, latest, resume, model, more }) => [
      ...when(once, '-p', `--allowedTools=${ASKING.map((tool) => `mcp__iris__${tool}`).join()}`),
      ...when(latest, '--continue'),
      ...option('resume', resume),
      ...option('model', model),
      ...more,
    ],
    login: ['auth', 'login'],
    update: ['update'],
  },
  codex: {
    args: ({ once, latest, resume, model, more }) => [
      ...when(once, 'exec', '--skip-git-repo-check'),
      // `exec resume` takes fewer options than `exec` does.
      ...(once ? more : []),
      ...when(latest || resume, 'resume', resume ?? '--last'),
      ...option('model', model),
      ...(once ? ['-'] : more),
    ],
    login: ['login'],
    update: ['update'],
  },
  gemini: {
    args: ({ once, latest, resume, model, isTeam, more }) => [
      ...when(once, `--allowed-tools=${ASKING.map((tool) => `mcp_iris_${tool}`).join()}`),
      ...when(once && isTeam, '--skip-trust'),
      ...option('resume', latest ? 'latest' : resume),
      ...option('model', model),
      ...more,
    ],
    login: [],
    loginCommand: '/auth',
  },
  opencode: {
    args: ({ once, latest, resume, model, more }) => [
      ...when(once, 'run'),
      ...when(latest, '--continue'),
      ...option('session', resume),
      ...option('model', model),
      ...more,
    ],
    login: ['auth', 'login'],
    update: ['upgrade'],
  },
  droid: {
    args({ once, latest, resume, model, more }) {
      if (!once) return [...when(latest, '--resume', '--last'), ...option('resume', resume), ...more];
      if (!latest) return ['exec', ...option('session-id', resume), ...option('model', model), ...more];
      const hint = 'Name the conversation with -r, or leave out -p.';
      throw new IrisError('invalid_input', 'With -p, droid cannot continue the latest conversation.', hint);
    },
    login: [],
    loginCommand: '/login',
    update: ['update'],
  },
};
