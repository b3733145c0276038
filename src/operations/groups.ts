import { IrisError } from '../base/errors.ts';
import { LIMITS } from '../base/limits.ts';
import { plural } from '../base/text.ts';
import { sameName } from '../config/teams.ts';
import type { Team } from '../config/types.ts';
import { nextTurn } from '../jobs/dialogue.ts';
import { checkCaller } from '../jobs/guards.ts';
import type { JobRequest } from '../jobs/intake.ts';
import { narrowScope } from '../policy/policy.ts';
import { type Context, defineOperation } from './define.ts';
import { count, name, names, text, texts, timeout } from './inputs.ts';
import { originOf, prepareJobInput, sharedJobArguments } from './job-input.ts';
import { isGroup, nobodyIn, recipients, teamNamed, workspaceContext } from './lookup.ts';
import { sendMessage } from './messages.ts';
import { awaitReply } from './waiting.ts';

/** Far past the limit, so that the refusal can name that. */
const MAX_LISTED = 100 * LIMITS.teamsInBroadcast;

interface Addressee {
  team: Team;
  /** Those of the workspaces that it was reached through. */
  contexts: Set<string | undefined>;
}

function addressees(context: Context, selectors: string[]): Addressee[] {
  const found = new Map<string, Addressee>();
  if (selectors.length > LIMITS.teamsInBroadcast) throw tooMany(selectors.length);
  for (const selector of selectors) {
    for (const team of recipients(context, selector)) {
      const entry = found.get(team.name) ?? { team, contexts: new Set() };
      found.set(team.name, entry);
      entry.contexts.add(workspaceContext(context, selector));
    }
  }
  if (found.size === 0) throw nobodyIn(selectors);
  if (found.size > LIMITS.teamsInBroadcast) throw tooMany(found.size);
  return [...found.values()];
}

function tooMany(teams: number): IrisError {
  const message = `This is ${teams} teams, and the limit of a broadcast is ${LIMITS.teamsInBroadcast}.`;
  return new IrisError('too_large', message, 'Send several, by workspace or by name.');
}

/** One for each team. */
function messagesFor(teams: number, selectors: string[], message: string | undefined, messages: string[]): string[] {
  const hint = 'Give `message` for all, or `messages` with one for each of toTeams, which are then names, each once.';
  if ((message === undefined) === (messages.length === 0)) {
    throw new IrisError('invalid_input', `There is ${message ? 'both message and messages' : 'no message'}.`, hint);
  }
  if (message !== undefined) return Array.from({ length: teams }, () => message);
  if (messages.length === teams && teams === selectors.length && !selectors.some(isGroup)) return messages;
  const fault = `${plural(messages.length, 'message')} cannot be matched to these ${plural(teams, 'team')}.`;
  throw new IrisError('invalid_input', fault, hint);
}

export const broadcastMessage = defineOperation({
  name: 'broadcast_message',
  description: "Ask several teams at once, with send_message's options. Gives `results`.",
  effect: 'delegates',
  ruledAs: 'send_message',
  callers: ['person', 'user', 'delegated'],
  input: {
    toTeams: names(MAX_LISTED).describe('Names, @workspace or *'),
    message: text.optional(),
    messages: texts(MAX_LISTED).optional().describe('In place of message: one for each team'),
    aggregate: name.optional().describe('The team that merges the answers'),
    timeout,
    ...sharedJobArguments,
    maxChars: sendMessage.input.maxChars,
    key: sendMessage.input.key,
  },
  async run({ toTeams, message, messages = [], aggregate, timeout, maxChars, key, ...input }, context) {
    const { jobs, sessions, config, from } = context;
    const teams = addressees(context, toTeams);
    const each = messagesFor(teams.length, toTeams, message, messages);
    const merger = aggregate === undefined ? undefined : teamNamed(context, aggregate);
    if (merger) checkCaller(config.current, from, merger);
    const common = await prepareJobInput(context, input);
    const pins = await Promise.allSettled(teams.map(async ({ team }) => sessions.findLatest(from, team)));
    const first = teams.map(({ team, contexts }, index) => {
      const order = (): JobRequest => {
        const pin = pins[index];
        if (pin?.status === 'rejected') throw pin.reason;
        const background = [...contexts, common.context].filter(Boolean).join('\n\n') || undefined;
        return { team, input: { ...common, context: background, message: each[index] ?? '' }, latest: pin?.value };
      };
      return { role: 'answer', to: team.name, order } as const;
    });
    const plan = { kind: 'broadcast', aggregate: merger?.name } as const;
    const question = { message: each[0] ?? '', goal: common.goal, context: common.context, plan };
    const to = toTeams.some(isGroup) ? toTeams : first.map((member) => member.to);
    const job = jobs.groups.begin(originOf(context, timeout), { to, input: question, first, key });
    return awaitReply(context, job, timeout, { maxChars });
  },
});

export const teamDialogue = defineOperation({
  name: 'team_dialogue',
  description: 'Have two teams talk something through until it is resolved.',
  effect: 'delegates',
  ruledAs: 'send_message',
  callers: ['person', 'user'],
  input: {
    requester: name.describe('The team that raises it'),
    responder: name.describe('The team that answers first'),
    topic: text,
    maxRounds: count(1, 10).optional().describe('Of one message each (3, at most 10)'),
    timeout,
  },
  run({ topic, maxRounds = 3, timeout, ...sides }, context) {
    const { jobs, config, from } = context;
    const requester = teamNamed(context, sides.requester);
    const responder = teamNamed(context, sides.responder);
    if (sameName(requester.name, responder.name)) {
      throw new IrisError('invalid_input', 'A dialogue needs two teams.', 'To ask one, use send_message.');
    }
    checkCaller(config.current, from, requester);
    checkCaller(config.current, requester.name, responder);
    const plan = { kind: 'dialogue', requester: requester.name, responder: responder.name, maxRounds } as const;
    const question = { message: topic, plan };
    const opening = nextTurn(plan, question, []);
    const first = [{ ...opening, order: (): JobRequest => ({ ...opening, team: responder }) }];
    // A read-only team cannot get writing done by asking for it.
    const caller = originOf(context, timeout);
    const origin = { ...caller, scope: narrowScope(caller.scope, requester) };
    const job = jobs.groups.begin(origin, { to: [requester.name, responder.name], input: question, first });
    return awaitReply(context, job, timeout, {});
  },
});
