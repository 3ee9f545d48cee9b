import { render } from "lit-html";
import { Address } from "./address.ts";
import { App } from "./app.ts";
import { connect } from "./data/connection.ts";
import { keepingFocus, releaseFocusOnClick } from "./focus.ts";
import { listenToKeys } from "./keys.ts";
import { page, pageTitle } from "./panels/page.ts";
import { followTheme } from "./theme.ts";

const app = new App(() => {
  keepingFocus(() => render(page(app), document.body));
  applyTitle();
  address.update();
});
const address = new Address(app);

function applyTitle(): void {
  const title = pageTitle(app);
  if (document.title !== title) document.title = title;
}

followTheme(() => app.redraw());
// A tab in the background gets no frames.
setInterval(applyTitle, 1000);
listenToKeys(app);
releaseFocusOnClick(() => app.redraw());
connect((store) => app.show(store));
