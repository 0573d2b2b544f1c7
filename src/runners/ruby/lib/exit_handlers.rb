# frozen_string_literal: true

module GorgonRuby
  # Records the `at_exit` blocks that the project adds as it loads, and those that minitest's tests add.
  module ExitHandlers
    FAILS = /\b(exit|abort|raise|fail|flunk|assert\w*|refute\w*|expect)\b/n
    AUTORUN = %r{/(minitest|test/unit)\.rb\z}n
    Handler = Struct.new(:block, :early, :done)

    # `Kernel.at_exit` and the bare `at_exit` are two methods.
    module Recording
      def at_exit(&block)
        handler = ExitHandlers.note(block) or return super
        super() { handler.block.call unless handler.done }
        block
      end
    end

    class << self
      def watch
        @handlers = []
        @watching = true
        Kernel.singleton_class.prepend(Recording)
        Object.include(Recording.dup.tap { |bare| bare.send(:private, :at_exit) })
        yield
      ensure
        @watching = false
      end

      # Appends the handlers that the block adds to `list`.
      def collect(list)
        @collected = list
        yield
      ensure
        @collected = nil
      end

      def note(block)
        return Handler.new(block).tap { |handler| @collected << handler } if @collected && block
        return unless @watching && block&.source_location

        @autorun ||= block.source_location.first.b.match?(AUTORUN)
        Handler.new(block, @autorun).tap { |handler| @handlers << handler } if own?(block.source_location.first)
      end

      # minitest and test-unit run from an exit handler, so those that were added after it come before the tests.
      def each_early
        @handlers.select(&:early).reverse_each do |handler|
          handler.done = true
          yield handler.block
        end
      end

      # Whether a handler of the project may fail the run because of what the tests did in its process.
      def can_fail_run?
        blocks = @handlers.to_a.reject(&:done).map(&:block)
        blocks += ::Minitest.class_variable_get(:@@after_run) if defined?(::Minitest::Runnable)
        blocks.any? { |block| own?(block.source_location&.first) && may_fail?(block) }
      end

      def own?(path)
        return false if path.nil? || path.start_with?('<', RbConfig::CONFIG['rubylibprefix'], File.dirname(__dir__))

        !path.b.match?(%r{/gems/|/vendor_ruby/}n)
      end

      private

      # Whether the block calls a method that fails, or one that is defined in a project file with such a call.
      def may_fail?(block)
        return true unless defined?(RubyVM::InstructionSequence)

        calls = RubyVM::InstructionSequence.of(block).to_a.flatten.grep(Hash).filter_map { |call| call[:mid]&.to_s&.b }
        return true if calls.any?(FAILS)

        defines = /\bdef (self\.)?#{Regexp.union(calls)}(?!\w)/n
        sources = [block.source_location.first, *$LOADED_FEATURES].select { |path| own?(path) && File.file?(path) }
        sources.any? { |path| File.binread(path).then { |text| text.match?(defines) && text.match?(FAILS) } }
      end
    end
  end
end
