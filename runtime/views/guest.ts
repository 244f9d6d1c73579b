import { type Translations, translate } from "../locales/translate.ts";
import { callOf } from "../sandbox/guest/context.ts";
import { ask } from "../sandbox/guest/host.ts";
import { sharedData } from "../sandbox/guest/link.ts";

const translations = sharedData<Translations>("translations");

export const viewsCapability = {
  render: (view: string, data?: unknown): Promise<string> => ask("views.render", view, data),
  get t(): (key: string, values?: Record<string, unknown>) => string {
    const language = String(callOf(this).context.language ?? translations().languages[0]);
    return (key, values) => translate(translations(), language, key, values);
  },
};
