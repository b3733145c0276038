// Script steps that make the model behave like a real one. They work with every agent. See docs/testing.md.
import { deferred } from '../../src/base/async.ts';
import { currentTurn, extractText } from '../../src/cli/demo/model.ts';

/**
 * How the messages begin that a CLI writes by itself, as the user, to make the model go on.
 * Gemini CLI sends this one after an empty reply. Claude Code's are system reminders, which `currentTurn` skips.
 */
const CONTINUATION_PROMPTS = ['[System: You '];

const isContinuation = (text = '') => CONTINUATION_PROMPTS.some((prompt) => text.trimStart().startsWith(prompt));

/** opencode quotes the whole conversation, with its scripts, when it asks for a summary. */
const QUOTED_CONVERSATION = /<conversation>.*<\/conversation>/s;

/**
 * Like `currentTurn`, for finding the script and its step: a CLI's own continuation prompt does not begin a turn, and a
 * request for a summary does not run an old script again.
 */
export function scriptTurn(request) {
  const messages = request.messages.map(({ role, content }) => {
    const blocks = Array.isArray(content) ? content : [{ type: 'text', text: extractText(content) }];
    return { role, content: blocks.filter(({ text }) => !isContinuation(text)) };
  });
  const { prompt, results } = currentTurn({ messages });
  return { prompt: prompt.replace(QUOTED_CONVERSATION, ''), results };
}

/**
 * One step that gives the next of these replies each time the CLI asks again, whether it retries or continues.
 * The last reply repeats.
 */
export function inSequence(...replies) {
  let calls = 0;
  return (request) => {
    const reply = replies[Math.min(calls++, replies.length - 1)];
    return typeof reply === 'function' ? reply(request) : reply;
  };
}

export const failTimes = (count, failure, reply) => inSequence(...Array(count).fill(failure), reply);

/** A step that reasons in silence until `finish` is called, and then gives `reply`. `started` resolves as it begins. */
export function silentReasoning(reply) {
  const started = deferred();
  const finished = deferred();
  const step = () => {
    started.resolve();
    return { ...reply, reasoning: finished.promise };
  };
  return { step, started: started.promise, finish: finished.resolve };
}

export const maxTokens = (text) => ({ text, stop: 'max_tokens' });

/** Sends `text`, and breaks off in the middle of the message. `how` is `end`, `close` or `reset`. */
export const brokenStream = (text, how = 'end') => ({ text, disconnect: how });

/** Closes the connection without a response. */
export const droppedConnection = () => ({ disconnect: 'close' });

export const rateLimited = (retryAfterSeconds) => ({ failure: { kind: 'rate_limit', retryAfter: retryAfterSeconds } });

export const overloaded = () => ({ failure: { kind: 'overloaded' } });

export const promptTooLong = () => ({ failure: { kind: 'prompt_too_long' } });

export const invalidRequest = (message) => ({ failure: { kind: 'invalid_request', message } });
