import { type ErrorBody, errorBody, IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import type { Team } from '../config/types.ts';
import { checkCaller, checkSize } from '../jobs/guards.ts';
import { DEFAULT_MAX_CHARS } from '../jobs/reply.ts';
import type { NoteFilter } from '../store/notes.ts';
import { type Context, defineOperation } from './define.ts';
import { days, teamSelector, text, yesNo } from './inputs.ts';
import { originOf } from './job-input.ts';
import { nobodyIn, recipients, workspaceContext } from './lookup.ts';

const DAY_MS = 86_400_000;

/** The notes that this caller may read. */
export const inboxOf = ({ from, parent }: Context): NoteFilter => ({
  team: from,
  forWriter: parent !== undefined && !parent.isReadOnly(),
});

function refusalBy({ config, store, from }: Context, team: Team): ErrorBody | undefined {
  try {
    checkCaller(config.current, from, team);
    if (store.notes.count({ team: team.name }) < LIMITS.unreadNotes) return undefined;
    const message = `${team.name} has ${LIMITS.unreadNotes} unread notes, which is the limit.`;
    throw new IrisError('queue_full', message, `Have them read: \`iris inbox --from ${team.name}\`.`);
  } catch (error) {
    return errorBody(error);
  }
}

export const notifyTeam = defineOperation({
  name: 'notify_team',
  description: 'Leave a note, with no model call and no answer. The team sees it when it next works.',
  effect: 'changes',
  callers: ['person', 'user', 'delegated'],
  input: {
    toTeam: teamSelector,
    message: text,
    ttlDays: days
      .refine((value) => value > 0, 'it must be more than 0')
      .optional()
      .describe('How long a note is kept (30)'),
  },
  run({ toTeam, message: given, ttlDays = 30 }, context) {
    const { store, jobs } = context;
    const { from, scope } = originOf(context, -1);
    const message = [given, workspaceContext(context, toTeam)].filter(Boolean).join('\n\n');
    checkSize({ message });
    const teams = recipients(context, toTeam).map((team) => ({ to: team.name, error: refusalBy(context, team) }));
    const notified = teams.filter(({ error }) => !error).map(({ to }) => to);
    if (notified.length === 0) throw teams[0]?.error ? IrisError.from(teams[0].error) : nobodyIn([toTeam]);
    jobs.countTowardRateLimit(from);
    const createdAt = Date.now();
    const expiresAt = createdAt + Math.ceil(ttlDays * DAY_MS);
    store.transaction(() => {
      for (const to of notified) {
        store.notes.add({ from, to, message, createdAt, expiresAt }, scope.readOnlyFor !== undefined);
      }
    });
    return { notified, refused: teams.filter(({ error }) => error), expiresAt };
  },
});

export const readInbox = defineOperation({
  name: 'read_inbox',
  description: 'The unread notes that other teams have left for yours. Marks them read.',
  effect: 'changes',
  callers: ['person', 'user', 'delegated'],
  input: { all: yesNo.optional().describe('Also those that were read') },
  run({ all }, context) {
    const { store, signal, peer } = context;
    const inbox = inboxOf(context);
    const room = peer.via === 'cli' ? LIMITS.requestBytes / 8 : DEFAULT_MAX_CHARS;
    const notes = store.notes.first({ ...inbox, alsoRead: all }, room, ({ message }) => message.length + 100);
    if (!signal.aborted) store.notes.markRead(notes);
    const left = store.notes.count(inbox);
    const next =
      left > 0
        ? `There are ${left} more unread. Call again${all ? ', without `all`' : ''}.`
        : 'There are no unread notes.';
    return { team: context.from, notes, next: left > 0 || notes.length === 0 ? next : undefined };
  },
});
