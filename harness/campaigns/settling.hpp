#pragma once

#include "tmfuzz/harness/campaigns/folder.hpp"
#include "tmfuzz/harness/campaigns/hang_watch.hpp"

namespace tmfuzz::detail {

/// Shrinks and explains a failure whose original is in the folder, and writes the result there. The TM runs
/// only in other processes; if it kills them, the original is the result. Throws Interrupted.
void settle(Failure& failure, const CampaignFolder& folder, Seconds hang_time = default_hang_time());

}  // namespace tmfuzz::detail
