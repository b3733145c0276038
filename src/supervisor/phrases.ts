// The phrases that the question detector looks for. English is covered in depth, and a dozen other languages in part.

// "□" stands for blanked-out code, URLs and quotations. Some patterns use a space as a word boundary, because `\b`
// works only for ASCII.

const anyOf = (...patterns: RegExp[]): RegExp => new RegExp(patterns.map(({ source }) => source).join('|'), 'i');

/** The positions where an imperative can begin. */
const IMPERATIVE_START = /(?:^|[,;:—–] ?|\b(?:and|then|so|or|just|please|kindly|you can|you could) )/.source;
const imperative = (verbs: RegExp): RegExp => new RegExp(`${IMPERATIVE_START}(?:${verbs.source})\\b`);

export const QUESTION_MARK = anyOf(
  /[?？؟፧‽][!！)）\s]*$|՞|¿/,
  /[\u0370-\u03ff] ?[;\u037e]$/,
  /(?:ますか|ですか|でしょうか|ませんか|吗|嗎|까요|나요|습니까|ไหม(?:ครับ|คะ)?)[。.]?$/,
  // A question whose question mark was left out.
  /^(?:(?:should|shall) (?:i|we)|(?:do|would) you (?:want|like|prefer)|want me to|(?:could|can) you)\b/,
);

/** A prompt with fixed choices, such as "(y/n)". */
export const CHOICE_PROMPT = anyOf(
  /[([] ?(?:y|yes|s|sí|si|j|ja|o|oui|да) ?\/ ?(?:n|no|nein|non|não|нет)(?: ?\/ ?\w+)* ?[)\]][ :?.>]*$/,
  /\? ?[([]?\w{1,6} ?\/ ?\w{1,6}(?: ?\/ ?\w+)*[)\]]?[ :.]*$|(?:^|[—–:,-] ?)(?:y\/n|yes or no|yes\/no)[ :?.]*$/,
);

/** A closing courtesy that would be said after any task, such as "Anything else?". */
export const COURTESY = anyOf(
  /\b(?:anything|something) (?:else|more|further)\b(?! (?:in|on|that must|depend|us(?:e|ing)))|\bwhat else can\b/,
  /\b(?:any|other|more|further|have|got|with) (?:[\w-]+ )?(?:questions|concerns|issues|problems|trouble)\b(?! (?:before|for you))/,
  /\b(?:further|more|any|additional) (?:help|assistance|details?|tweaks|changes|adjustments|clarification)\b/,
  /\b(?:feel free|don't hesitate|do not hesitate|hope (?:that|this)|how (?:else )?(?:can|may) i help|how it goes)\b/,
  /\bif (?:you (?:need|run into|hit|see|notice|spot|find|get stuck|ever)|anything|something|any of|(?:it|that|this) (?:breaks|comes|happens|recurs|doesn't|does not))/,
  /^(?:does|did) (?:that|this) (?:help|answer|make sense|clear)|^makes? sense\?/,
  /algo más|otra cosa|alguna (?:otra )?(?:duda|pregunta)|cualquier (?:duda|cosa)|si (?:necesitas|tienes)|no dudes/,
  /autre chose|d'autres questions|hésite|si (?:vous avez|tu as) (?:des|besoin)/,
  /noch (?:etwas|was|fragen)|sonst noch|weitere[nr]? (?:fragen|hilfe)|bei fragen|(?:falls|wenn) (?:du|sie) (?:noch |weitere )?fragen/,
  /mais alguma|algo mais|(?:qualquer|alguma) dúvida|se precisar|qualcos'altro|serve altro|altre domande|se hai (?:bisogno|domande|dubbi)/,
  /nog iets|nog vragen|coś jeszcze|czymś jeszcze|jakieś pytania|başka (?:bir )?(?:şey|soru|konu)|något (?:mer|annat)/,
  /(?:что|чем)-(?:то|нибудь) ещ[её]|ещ[её] (?:что|чем)|(?:будут|есть|возникнут|остались) вопросы|(?:щось|чимось) ще|κάτι άλλο/,
  /其他(?:问题|問題|需要)|还有(?:什么|别的|其他)|還有(?:什麼|其他)|如有|随时|隨時|(?:他|ほか)に(?:何か|も|ご)|ご不明|何かあれば|お気軽/,
  /궁금한|언제든|더 (?:도와|필요)|다른 (?:질문|도움)|شيء آخر|لا تتردد|چیز دیگری|עוד משהו|कुछ और/,
);

/** A request for a reply that needs no question mark, such as "Let me know which". */
export const REQUEST = anyOf(
  /\blet me know(?: (?:which|what|whether|how|when|where|who|once|your|the|before|either)\b|:| if (?:i (?:should|can|may)|(?:that|this|it)(?:'s| is| looks| works| sounds)|you(?:'d| would)? (?:want|like|prefer) me to (?:proceed|go|continue)|you(?:'re| are) (?:ok|happy|fine)|you approve))/,
  imperative(
    /(?:tell|send|give|show|point|ping|message) me|get back to me|say (?:the word|so|which|yes|go|□)|report back/,
  ),
  imperative(
    /(?:reply|respond|answer)(?: with| □| yes| \w+ (?:to|or))|type (?:□|yes) to|(?:pick|choose|select) (?:one|an option|a number|a letter|which)/,
  ),
  /\b(?:please|kindly) (?:\w+ and )?(?:confirm|clarify|advise|provide|specify|share|paste|send|resend|attach|choose|pick|select|decide|approve|indicate|reply|respond|answer|supply|tell|let me know\.?$)/,
  /^(?:confirm|approve|paste|share|send|provide|specify)\b.*\b(?:i'll|i will|i can|before i|so i|here)\b/,
  /\b(?:awaiting|waiting (?:for|on)|wait for|standing by for|pending|(?:i|just|still|'ll|will) need|^need) your\b/,
  /\bi(?:'ll| will| still| just| also| first)? need\b.*(?:\bfrom you|\bto (?:continue|proceed|go on|go further|finish|know)|\bbefore i|\ba decision|\byou to|:$)/,
  /\b(?:until|once|as soon as|when|after) (?:you(?:'ve| have)? (?:confirm|tell|decide|approve|say|reply|answer|pick|cho+se|send|give|provide|sign|let me)|i (?:hear|have your|get your))/,
  /\byour (?:call|choice|decision|move)(?:[.;:,!]|$| [—–-])|\b(?:decision|approval|confirmation|input) (?:needed|required)(?::|$)|\bneeded from you\b|\bover to you\b/,
  /\bi'd (?:like|need) (?:to know|your)\b|\bi(?:'m| am) blocked (?:on|until)\b|\bi can(?:'t|not) (?:continue|proceed|go on|finish)\b.*\b(?:without|until)\b/,
  imperative(
    /dime|dígame|indícame|indique|confirma|confírmame|avísame cu[aá]|dis-moi|dites-moi|confirmez|indiquez|dimmi|fammi sapere (?:qual|come|cosa)\w*|confermami|me diga|diga-me|me diz|confirme/,
  ),
  /merci de (?:me |confirmer|préciser)|veuillez (?:me |confirmer|préciser|choisir)|j'attends (?:votre|ta|ton)|(?:espero|necesito|quedo a la espera de) tu|attendo (?:la tua|una|conferma)|aguardo (?:a )?sua/,
  /bitte (?:bestätig|wähl|sag|gib|teil|schick|nenn)|(?:sag|sagen sie|gib) (?:mir )?(?:bitte |kurz )?(?:bescheid, )?(?:mir, |welche|ob )|lass mich wissen, (?:welche|ob)|ich warte auf (?:deine|ihre)|laat (?:me |het )?(?:even )?weten (?:welke|of)|daj (?:mi )?znać, (?:któr|czy)/,
  /подтверди|уточни(?:те|,| )|выбери|пришли(?:те)? |(?:скажи|сообщи|напиши|дай)(?:те)?(?: знать)?, (?:как|что|нужно)|жду (?:вашего|твоего|подтвержд)|підтверд(?:іть|ь)/,
  /[请請](?:您|你)?(?:先)?(?:确认|確認|告诉我|告訴我|告知|选择|選擇|提供|回复)|(?:教えて|お知らせ|お選び|選んで|ご指示|ご返信|ご教示)ください|(?:알려|선택해|말씀해) ?주세요/,
);

/** A question that is put to the reader, and so is unlikely to be one that the agent answers itself. */
export const ADDRESSED = anyOf(
  /\b(?:should|shall|can|may) (?:i|we)\b(?! have)|^do (?:i|we)\b|\b(?:do|did|would|could|can|will|are|have|were) you\b|\b(?:want|like) me\b|\bhow about\b|\byou(?:r|'d)? (?:prefer|want|like|mean|call|pick)/,
  /^(?:ok|okay|ready|good|safe) to\b|^(?:proceed|continue|go ahead|thoughts|interested|sounds? good|any (?:objections?|preference))|^(?:which|how|what|where)\b.*\bshould\b(?! you)/,
  /quier[ea]s?|prefier|desea|debo |puedo |procedo|voulez|veux-tu|tu veux|souhait|préf[eè]r|dois-je|puis-je|soll ich|sollen wir|möchte|willst du|darf ich|bevorzug/,
  /você|deseja|quer que|prefere|posso |devo |vuoi|preferisci|wil je|zal ik|chcesz|czy mam|wolisz|ister mi|vill du|ska jag/,
  /хот(?:ите|ели)|хочешь|предпоч|мне |хочете|θέλε|تريد|ترغب|تفضل|می‌خواهید|תרצה|क्या (?:मैं|आप)|你|您|需要我|要我|是否|ますか|ましょうか|よろしい|でしょうか|까요|시겠/,
);

/** A question that expects no answer, even as the last sentence. */
export const RHETORICAL = anyOf(
  /^(?:and |but |so |after all,? |honestly,? )?(?:who (?:knew|would(?:'ve| have)|needs|doesn't|said|wants|cares|says)|what(?:'s not to| could (?:possibly )?(?:go|be)| more could| are the odds| were the odds)|how (?:cool|hard|great|neat) |why (?:bother|reinvent|make|pay|write)\b|isn't (?:that|it) (?:neat|nice|great|funny|always|something))/,
  /\b(?:neat|nice|cool|easy|simple|not bad|better|cleaner|classic|sneaky|funny|ironic)\b[^,]{0,30}, (?:right|huh|eh|no|isn't it)\?|\bwho (?:knew|would have (?:thought|guessed))\?/,
);

/** After a question, a sign that the agent has already decided it. */
export const ALREADY_DECIDED =
  /\b(?:i|we)(?:'ve| have)? (?:went|decided|chose|assumed|kept|opted|did|fixed|added|removed|changed|replaced|switched|left it)\b|\bso i \w+ed\b|\b(?:tests? pass|is (?:now )?(?:fixed|done|merged))/i;

/** After a question, the agent's own answer to it. */
export const SELF_ANSWER =
  /^(?:yes|no(?! (?:rush|files|changes|worries|problem|need to))|nope|yep|not (?:really|quite|yet|safely|at all|necessarily|in|here)|because|perhaps|probably|turns out|it turns out|short answer|simple|none|a:|checking|let me (?:check|look|see)|sí|non|oui|nein|ja|porque|parce|weil|да|нет|потому)(?![\p{L}])|^(?:因为|因為)/iu;

/** After a question, a sign that it is still open. */
export const STILL_OPEN = anyOf(
  /\bi(?:'d| would|'ll| will| can| could| recommend| suggest| lean| ask| haven't| have not| don't want| need| won't|'m leaning)\b|\bmy (?:recommendation|preference|suggestion|vote|guess)/,
  /^(?:if (?:so|not|yes|it|you|they)|otherwise|either|once i|for (?:context|reference))|\b(?:is|are|be) (?:fine|enough)\b|\bwould\b|\b(?:yet|so far)\b|\bnothing has been\b|^thanks\b/,
  /建议|推荐|おすすめ|recomiendo|recommande|empfehle|recomendo|consiglio|рекоменд/,
);

/** An introduction to questions for the reader. */
export const QUESTIONS_INTRO =
  /\bbefore (?:i|we)\b|\bfor you\b|\bfrom you\b|\bi (?:need|have)\b|\bclarif|\bconfirm|\bnarrow|\b(?:open|quick|few|couple of) (?:questions?|checks|things)\b/i;

/** An introduction to a text that the agent has written for others, or to a record. */
export const CONTENT_INTRO =
  /\b(?:faq|draft(?:ed)?|template|survey|quiz|interview|e-?mail|copy|subject|headlines?|taglines?|titles?|checklist|flashcards?|answers to|it asks|now (?:asks|reads|says|shows|has)|you asked for|as requested|added|wrote|written|covers)\b/i;

/** Words that make a sentence a real question, even if it also matches `COURTESY`. */
export const CONCRETE =
  /\b(?:should|shall) i\b|\bme to (?!do\b|help\b)|\bor (?:is|are) (?!there)|\bwhich\b|\bbefore i\b/i;
