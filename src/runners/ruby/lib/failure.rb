# frozen_string_literal: true

require_relative 'json_line'

module GorgonRuby
  # An expected failure. Its message is shown as it is, with no backtrace.
  class GorgonError < StandardError; end

  # Failures as text for the manager.
  module Failure
    OWN_FOLDER = JsonLine.utf8(File.expand_path('..', __dir__) + '/')
    # As `failureChars` in protocol/limits.ts, less room for the note.
    HALF = (32 * 1024 - 64) / 2

    class << self
      def of(error)
        return text(error.message) if error.is_a?(GorgonError)

        text(error.full_message(highlight: false, order: :top))
      end

      def text(raw)
        whole = JsonLine.utf8(raw.to_s)
        # Ruby puts an error's message on the line of its first frame, which may be one of ours.
        first, *rest = clip(whole).lines
        first = first&.sub(/\A#{Regexp.escape(OWN_FOLDER)}.*?:in .*?': /, '')
        [first, *rest.reject { |line| line.include?(OWN_FOLDER) || line.include?('from <internal:') }].join.rstrip
      end

      private

      def clip(text)
        cut = text.length - 2 * HALF
        return text if cut <= 64

        count = cut.to_s.gsub(/\B(?=(\d{3})+\z)/, ',')
        "#{text[0, HALF]}\n[… #{count} characters cut by Gorgon …]\n#{text[-HALF, HALF]}"
      end
    end
  end
end
