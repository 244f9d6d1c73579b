// A peer idles between rounds, which must not slow it any more than it does appyml.
import { keepTicksQuick } from "../../../dist/runtime/supervisor/quick-ticks.js";

keepTicksQuick();
