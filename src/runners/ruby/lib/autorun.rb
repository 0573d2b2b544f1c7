# frozen_string_literal: true

module GorgonRuby
  # Turns off autorun, by which each framework would run all of its tests as the process exits.
  module Autorun
    # Only a call that Gorgon makes runs tests. `Minitest.after_run` blocks still run at exit.
    module MinitestOnRequest
      def run(*)
        Thread.current[:gorgon_minitest] ? super : true
      end
    end

    def self.disable
      ::Minitest.singleton_class.prepend(MinitestOnRequest) if defined?(::Minitest::Runnable)
      ::Test::Unit::AutoRunner.need_auto_run = false if defined?(::Test::Unit::AutoRunner)
      ::RSpec::Core::Runner.disable_autorun! if defined?(::RSpec::Core::Runner)
    end
  end
end
