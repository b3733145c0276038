// What each real CLI does when the scripted model behaves like a real one. These tests keep the scripted APIs true to
// the providers', and pin the CLI behaviour that Iris has to handle. One warm agent goes through every check.
import { expect } from 'vitest';
import { deferred } from '../src/base/async.ts';
import { extractText } from '../src/cli/demo/model.ts';
import { ANYWHERE, start } from './support/contract.ts';
import { OPENING_THOUGHT } from './support/models/openai-chat.ts';
import { REASONING_SIGNATURE } from './support/models/reply.ts';
import {
  brokenStream,
  droppedConnection,
  failTimes,
  inSequence,
  invalidRequest,
  maxTokens,
  overloaded,
  promptTooLong,
  rateLimited,
  silentReasoning,
} from './support/script.ts';
import { test } from './support/test.ts';
import { bash } from './support/world.ts';

const CLIS = {
  claude: {
    keptReasoning: REASONING_SIGNATURE,
    afterMaxTokens: 'continues',
    promptAfterEmptyReply: 'Your previous response had no visible output',
    retriedDisconnects: ['end', 'close', 'reset'],
    stopsStreaming: true,
    keepsRefusedMessage: true,
    tooLongError: 'Prompt is too long',
  },
  codex: {
    keptReasoning: REASONING_SIGNATURE,
    afterMaxTokens: 'stops',
    maxTokensError: 'max_output_tokens',
    retriedDisconnects: ['end', 'close', 'reset'],
    keepsRefusedMessage: true,
    tooLongError: "ran out of room in the model's context window",
  },
  gemini: {
    keptReasoning: REASONING_SIGNATURE,
    afterMaxTokens: 'stops',
    hidesFailedReplies: true,
    promptAfterEmptyReply: 'You previously returned an empty response',
    retriedDisconnects: ['end', 'reset'],
    keepsRefusedMessage: false,
    tooLongError: 'exceeds the maximum number of tokens allowed',
  },
  opencode: {
    keptReasoning: OPENING_THOUGHT,
    afterMaxTokens: 'stops',
    maxTokensError: 'cut off',
    retriedDisconnects: ['end', 'close', 'reset'],
    keepsRefusedMessage: true,
    tooLongError: 'too large to compact',
  },
};

/** Runs jobs on one team, and collects the requests that its CLI makes to the model during each. */
class Jobs {
  constructor(world, client) {
    this.world = world;
    this.client = client;
  }

  async post(message) {
    const { requests } = this.world.model;
    const earlier = requests.length;
    const job = await this.client.post(message);
    const peek = () => this.client.result(job, -1);
    return {
      peek,
      streamed: (text) => expect.poll(async () => (await peek()).partialResponse).toBe(text),
      finished: async () => ({ reply: await this.client.result(job), requests: requests.slice(earlier) }),
    };
  }

  wrote(name) {
    return this.world.wrote(name, this.client.machine.app);
  }

  async ask(message) {
    return (await this.post(message)).finished();
  }

  start(...steps) {
    return this.post(this.world.script(...steps));
  }

  run(...steps) {
    return this.ask(this.world.script(...steps));
  }
}

/** All the model's earlier text, as the CLI sends it back in a request. */
const assistantText = ({ messages }) =>
  messages
    .filter(({ role }) => role === 'assistant')
    .map(({ content }) => extractText(content))
    .join('\n');

async function keepsTextAroundToolCalls(jobs) {
  const { reply, requests } = await jobs.run(
    { parts: [{ text: 'Before the call.' }, bash('touch first'), { text: 'After the call.' }] },
    { text: 'Between the calls.', ...bash('touch second') },
    { text: 'That is all.' },
  );
  expect(reply).toMatchObject({ status: 'completed', response: 'That is all.' });
  expect(requests).toHaveLength(3);
  expect(assistantText(requests[2])).toMatch(/Before the call\.\s*After the call\.\s*Between the calls\./);
  expect(jobs.wrote('first')).toBe(true);
  expect(jobs.wrote('second')).toBe(true);
}

async function keepsAnAnswerThatComesBeforeACall(jobs) {
  const answer = 'The API is versioned by path. Version 2 is current. Version 1 ends in June.';
  const { reply } = await jobs.run(
    { text: 'I will read the file.', ...bash('true') },
    { text: answer, ...bash('touch noted') },
    { text: 'That is all.' },
  );
  expect(reply).toMatchObject({ status: 'completed', response: `${answer}\n\nThat is all.` });
  expect(reply.notice).toBeUndefined();
}

async function doesNotPassOffARemarkAsTheAnswer(jobs, cli) {
  const { reply } = await jobs.run({ text: 'I will read the file.', ...bash('true') }, {});
  if (cli.hidesFailedReplies) {
    expect(reply).toMatchObject({
      status: 'failed',
      error: { message: expect.stringContaining('last reply was empty') },
    });
  } else {
    expect(reply).toMatchObject({ status: 'completed', notice: expect.stringContaining('may be unfinished') });
  }
}

async function doesNotAnswerWithAStreamThatBrokeAfterACall(jobs, cli) {
  const { reply } = await jobs.run(
    bash('true'),
    inSequence(brokenStream('The limit is 1'), { text: 'The limit is 100.' }),
  );
  if (cli.hidesFailedReplies) {
    expect(reply).toMatchObject({ status: 'failed', error: { message: expect.stringContaining('broken off') } });
  } else {
    expect(reply).toMatchObject({ status: 'completed', response: 'The limit is 100.' });
  }
}

async function streamsChunks(jobs) {
  const rest = deferred();
  const job = await jobs.start({ text: ['One, ', 'two,', rest.promise, ' three.'] });
  await job.streamed('One, two,');
  rest.resolve();
  expect((await job.finished()).reply.response).toBe('One, two, three.');
}

async function waitsForReasoningAndSendsItBack(jobs, cli) {
  const reasoning = silentReasoning(bash('touch reasoned'));
  const job = await jobs.start(reasoning.step, { text: 'Thought through.' });
  await reasoning.started;
  expect((await job.peek()).status).toBe('running');
  expect(jobs.wrote('reasoned')).toBe(false);
  reasoning.finish();
  const { reply, requests } = await job.finished();
  expect(reply.response).toBe('Thought through.');
  expect(requests.map(({ body }) => body.includes(cli.keptReasoning))).toEqual([false, true]);
}

async function handlesMaxTokens(jobs, cli) {
  const { reply, requests } = await jobs.run(inSequence(maxTokens('The first half'), { text: ' and the second.' }));
  if (cli.afterMaxTokens === 'continues') {
    expect(requests).toHaveLength(2);
    expect(requests[1].body).toContain('Output token limit hit');
    expect(reply).toMatchObject({ status: 'completed', response: 'The first half and the second.' });
  } else {
    expect(requests).toHaveLength(1);
  }
  if (cli.maxTokensError) {
    expect(reply).toMatchObject({
      status: 'failed',
      partialResponse: 'The first half',
      error: { message: expect.stringContaining(cli.maxTokensError) },
    });
  }
  const next = await jobs.run({ text: 'Next.' });
  expect(assistantText(next.requests[0])).toContain('The first half');
}

async function promptsAgainAfterAnEmptyReply(jobs, cli) {
  const { reply, requests } = await jobs.run(inSequence({}, { text: 'Here it is.' }));
  if (!cli.promptAfterEmptyReply) {
    expect(requests).toHaveLength(1);
    expect(reply).toMatchObject({ status: 'failed', error: { message: expect.stringContaining('reply was empty') } });
    return;
  }
  expect(requests.map(({ body }) => body.includes(cli.promptAfterEmptyReply))).toEqual([false, true]);
  expect(reply.response).toBe('Here it is.');
}

async function retriesBrokenStreams(jobs, cli) {
  for (const how of ['end', 'close', 'reset']) {
    const seen = deferred();
    const broken = { ...brokenStream('The limit is 1', how), pause: seen.promise };
    const job = await jobs.start(inSequence(broken, { text: 'The limit is 100.' }));
    await job.streamed('The limit is 1');
    seen.resolve();
    const { reply, requests } = await job.finished();
    if (cli.retriedDisconnects.includes(how)) {
      expect(requests, how).toHaveLength(2);
      expect(reply, how).toMatchObject({ status: 'completed', response: 'The limit is 100.' });
    } else {
      expect(requests, how).toHaveLength(1);
      expect(reply.status, how).toBe('failed');
    }
  }
}

async function survivesTwoBrokenStreams(jobs, cli) {
  const third = { reasoning: true, text: 'Third try.', ...bash('touch third') };
  const { reply, requests } = await jobs.run(failTimes(2, brokenStream('Cut'), third), { text: 'Done.' });
  expect(reply).toMatchObject({ status: 'completed', response: 'Done.' });
  expect(requests).toHaveLength(4);
  expect(jobs.wrote('third')).toBe(true);
  if (cli.stopsStreaming) expect(requests.map(({ stream }) => stream)).toEqual([true, true, false, true]);
}

async function doesNotRunHalfACall(jobs) {
  const answer = { text: 'Never mind.' };
  // opencode answers the broken call with an error, which moves the script on to its second step.
  const { reply, requests } = await jobs.run(inSequence({ ...bash('touch half'), disconnect: 'end' }, answer), answer);
  expect(requests).toHaveLength(2);
  expect(reply.response).toBe('Never mind.');
  expect(jobs.wrote('half')).toBe(false);
}

async function retriesBriefFailures(jobs) {
  const cases = [
    { name: 'a dropped connection', count: 1, failure: droppedConnection() },
    { name: 'a rate limit', count: 1, failure: rateLimited(1) },
    { name: 'an overloaded provider', count: 2, failure: overloaded() },
  ];
  for (const { name, count, failure } of cases) {
    const { reply, requests } = await jobs.run(failTimes(count, failure, { text: 'Back again.' }));
    expect(reply, name).toMatchObject({ status: 'completed', response: 'Back again.' });
    expect(requests, name).toHaveLength(count + 1);
  }
}

async function recoversFromARefusedMessage(jobs, cli) {
  await jobs.ask('The word is walrus.');
  jobs.world.model.refuseHistory('a forbidden phrase', invalidRequest('The content is not allowed'));
  const { reply } = await jobs.ask('Here is a forbidden phrase.');
  expect(reply).toMatchObject({ status: 'failed', error: { message: expect.stringContaining('is not allowed') } });
  expect(reply.notice).toBeUndefined();
  const next = await jobs.run({ text: 'Next.' });
  expect(next.reply.response).toBe('Next.');
  expect(next.requests[0].body.includes('a forbidden phrase')).toBe(cli.keepsRefusedMessage);
  expect(next.requests.at(-1).body).toContain('walrus');
  if (cli.keepsRefusedMessage) expect(next.reply.notice).toContain('this is a new one');
}

async function recoversFromAPromptThatIsTooLong(jobs, cli) {
  jobs.world.model.refuseHistory('a huge file', promptTooLong());
  const { reply } = await jobs.ask('Here is a huge file.');
  expect(reply).toMatchObject({ status: 'failed', error: { message: expect.stringContaining(cli.tooLongError) } });
  expect((await jobs.run({ text: 'Next.' })).reply.response).toBe('Next.');
}

for (const [agent, cli] of Object.entries(CLIS)) {
  test(`the real ${agent} takes the scripted model's streams, stops and failures for real ones`, async ({ world }) => {
    const jobs = new Jobs(world, await start(world, agent, { grantPermission: 'yes' }, ANYWHERE));
    await keepsTextAroundToolCalls(jobs);
    await keepsAnAnswerThatComesBeforeACall(jobs);

    await doesNotAnswerWithAStreamThatBrokeAfterACall(jobs, cli);
    await streamsChunks(jobs);
    await waitsForReasoningAndSendsItBack(jobs, cli);
    await handlesMaxTokens(jobs, cli);
    await promptsAgainAfterAnEmptyReply(jobs, cli);
    await doesNotPassOffARemarkAsTheAnswer(jobs, cli);
    await retriesBrokenStreams(jobs, cli);
    await survivesTwoBrokenStreams(jobs, cli);
    await doesNotRunHalfACall(jobs);
    await retriesBriefFailures(jobs);
    await recoversFromARefusedMessage(jobs, cli);
    await recoversFromAPromptThatIsTooLong(jobs, cli);
  });
}
