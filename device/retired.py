# mip puts this over an old module, to free its flash.
