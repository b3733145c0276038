// The replies of the demo's scripted model, which plays both the `web` and the `backend` agent. No answer is hard-
// coded: the model repeats what the agents send it, such as a file's content or a tool's result.
import { join } from 'node:path';
import { parseRecord } from '../../base/json.ts';
import { currentTurn, extractText, type ModelReply, type ModelRequest } from './model.ts';

/** `prompt` is what the user asks `web`, and `message` is what `web` then sends to `backend`. */
export const QUESTIONS = [
  { prompt: 'Ask backend how it versions its API.', message: 'How do you version your API?' },
  { prompt: 'And ask it when the old version goes away.', message: 'When does the old version go away?' },
] as const;

const getAllText = ({ system, messages }: ModelRequest): string =>
  [extractText(system), ...messages.map(({ content }) => extractText(content))].join('\n');

export const isBackendRequest = (request: ModelRequest): boolean => getAllText(request).includes('# Shop backend');

/** Forwards the question to `backend`, and then repeats its answer. */
function replyAsWeb(request: ModelRequest): ModelReply {
  const { prompt, results } = currentTurn(request);
  const message = QUESTIONS.find((question) => question.prompt === prompt)?.message;
  if (results.length === 0) return { call: { tool: 'mcp__iris__send_message', input: { toTeam: 'backend', message } } };
  const reply = parseRecord(results[0]?.split('\n')[0] ?? '');
  // Drops the "From <source>: " prefix that replyAsBackend adds.
  const answer = String(reply?.response ?? results[0]).replace(/^.*?: /, '');
  return { text: `Backend says: ${answer}` };
}

/** Reads the API document once, and answers each question with a line from it. */
function replyAsBackend(request: ModelRequest, directory: string): ModelReply {
  // The file is the one that the project's CLAUDE.md names.
  const file = /API questions are answered in `(.+?)`/.exec(getAllText(request))?.[1] ?? '';
  const history = request.messages.flatMap(({ content }) => (typeof content === 'string' ? [] : content));
  const readResult = history.find((block) => block.type === 'tool_result');
  if (!readResult) return { call: { tool: 'Read', input: { file_path: join(directory, file) } } };
  const isFollowUp = currentTurn(request).prompt === QUESTIONS[1].message;
  const topic = isFollowUp ? 'Retirement' : 'Versioning';
  const line = new RegExp(`- ${topic}: (.+)`).exec(extractText(readResult.content))?.[1];
  const source = isFollowUp ? 'what I read a moment ago' : file;
  return { text: `From ${source}: ${line}` };
}

export function createDemoScript(backendDirectory: string): (request: ModelRequest) => ModelReply {
  return (request) => (isBackendRequest(request) ? replyAsBackend(request, backendDirectory) : replyAsWeb(request));
}
