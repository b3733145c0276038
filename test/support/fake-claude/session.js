// One conversation of the fake Claude Code. Its transcript is stored where the real one stores it, so that Iris can list it.
import { randomUUID } from 'node:crypto';
import { appendFileSync, existsSync, mkdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { costOf, modelNamed } from './model.js';
import { CONFIG_DIRECTORY } from './options.js';

const FOLDER = join(CONFIG_DIRECTORY, 'projects', process.cwd().replace(/[^a-zA-Z0-9]/g, '-'));
const transcriptOf = (id) => join(FOLDER, `${id}.jsonl`);

function readTranscript(id) {
  if (!existsSync(transcriptOf(id))) throw new Error(`No conversation found with session ID: ${id}`);
  const lines = readFileSync(transcriptOf(id), 'utf8').split('\n').filter(Boolean);
  return lines.map((line) => JSON.parse(line));
}

export class Session {
  /** What the host appends to the system prompt. */
  systemPrompt = '';
  #records;
  /** How many of the records are in this session's own file. A fork has no file until its first message. */
  #saved;

  constructor(options) {
    const isContinued = options.resume !== undefined && !options.fork;
    this.options = options;
    this.id = isContinued ? options.resume : (options.sessionId ?? randomUUID());
    if (!isContinued && existsSync(transcriptOf(this.id))) throw new Error(`Session ID ${this.id} is already in use.`);
    this.#records = options.resume ? readTranscript(options.resume) : [];
    this.#saved = isContinued ? this.#records.length : 0;
    // As in the real CLI, a resumed conversation keeps its last model unless a flag names another.
    this.model = modelNamed(options.model ?? this.#replies.at(-1)?.model ?? options.settings.model);
  }

  get #replies() {
    return this.#records.filter(({ type }) => type === 'assistant').map(({ message }) => message);
  }

  /** The conversation as the Messages API takes it. */
  get messages() {
    return this.#records.map(({ message }) => ({ role: message.role, content: message.content }));
  }

  get costUsd() {
    return this.#replies.reduce((sum, { usage }) => sum + costOf(usage), 0);
  }

  add(message) {
    this.#records.push({ type: message.role, cwd: process.cwd(), message });
    const lines = this.#records.slice(this.#saved).map((record) => `${JSON.stringify(record)}\n`);
    mkdirSync(FOLDER, { recursive: true });
    appendFileSync(transcriptOf(this.id), lines.join(''));
    this.#saved = this.#records.length;
  }
}
